// The arguments of indirect draws share buffers with indices, so shaders see them as an array of words.
// These are the words of `DrawIndexedArgs` in `portable/gpu_types.rs`.

const INDEX_COUNT = 0u;
const INSTANCE_COUNT = 1u;
const FIRST_INDEX = 2u;
const BASE_VERTEX = 3u;
const FIRST_INSTANCE = 4u;
const ARGUMENT_WORDS = 5u;

