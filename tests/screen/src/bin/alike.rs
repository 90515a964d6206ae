//! Fails unless two PNG files show one picture, as two drivers may round it.

use screen::Picture;

fn main() {
    let paths: Vec<_> = std::env::args_os().skip(1).collect();
    let [first, second] = &paths[..] else {
        panic!("usage: alike PNG PNG");
    };
    let [first, second] = [first, second].map(|path| Picture::open(path.as_ref()));
    let background = first.count(|pixel| pixel == first.pixels[0]);
    assert!(background < first.pixels.len() / 2, "little was drawn");
    first.assert_alike(&second, 4, 100);
}
