// Quad patches on the ground, displaced by a height texture.

struct View {
    clip_from_world: mat4x4f,
    eye: vec3f,
    // The level of an edge that is as long as it is far away.
    detail: f32,
}

@group(0) @binding(0) var<uniform> view: View;
// The height, and its slopes along x and z, over the square from -1 to 1.
@group(0) @binding(1) var heights: texture_2d<f32>;
@group(0) @binding(2) var bilinear: sampler;

override TILES: u32;
override WIRE: bool = false;
override FACETS: bool = false;

struct Corner {
    @builtin(position) position: vec4f,
}

struct Levels {
    outer: vec4f,
    inner: vec2f,
}

struct Ground {
    @builtin(position) clip: vec4f,
    @location(0) world: vec3f,
}

fn height_and_slopes(place: vec2f) -> vec3f {
    return textureSampleLevel(heights, bilinear, 0.5 * place + 0.5, 0.0).xyz;
}

@vertex
fn vertex(@builtin(vertex_index) index: u32) -> Corner {
    let place = vec2f(vec2u(index % (TILES + 1u), index / (TILES + 1u))) * (2 / f32(TILES)) - 1;
    return Corner(vec4f(place.x, height_and_slopes(place).x, place.y, 1));
}

// It depends on the two ends alone, so both tiles of an edge divide it alike, and leave no crack.
fn level(a: Corner, b: Corner) -> f32 {
    let middle = 0.5 * (a.position.xyz + b.position.xyz);
    return clamp(view.detail * distance(a.position.xz, b.position.xz) / distance(middle, view.eye), 2, 64);
}

// The corners are at (u, v) = (0, 0), (1, 0), (0, 1) and (1, 1).
fn control(p: array<Corner, 4>) -> Levels {
    let outer = vec4f(level(p[0], p[2]), level(p[0], p[1]), level(p[1], p[3]), level(p[2], p[3]));
    return Levels(outer, max(outer.yx, outer.wz));
}

fn evaluate(p: array<Corner, 4>, coord: vec2f) -> Ground {
    // Each axis is mixed on its own, so that both tiles of an edge compute the same points.
    let place = p[0].position.xz * (1 - coord) + p[3].position.xz * coord;
    let world = vec3f(place.x, height_and_slopes(place).x, place.y);
    let towards_eye = select(0.0, 0.002, WIRE) * (view.eye - world);
    return Ground(view.clip_from_world * vec4f(world + towards_eye, 1), world);
}

@fragment
fn fragment(ground: Ground) -> @location(0) vec4f {
    let slopes = height_and_slopes(ground.world.xz).yz;
    var normal = normalize(vec3f(-slopes.x, 1, -slopes.y));
    if FACETS {
        normal = normalize(cross(dpdx(ground.world), dpdy(ground.world)));
        normal *= sign(normal.y);
    }
    var color = mix(vec3f(0.07, 0.2, 0.04), vec3f(0.26, 0.2, 0.14), smoothstep(0.1, 0.3, 1 - normal.y));
    color = mix(color, vec3f(0.9), smoothstep(0.0, 0.04, ground.world.y - 0.36 + 0.16 * normal.y));
    color *= vec3f(0.2, 0.25, 0.35) + vec3f(1.3, 1.15, 0.9) * max(dot(normal, vec3f(-0.64, 0.6, 0.48)), 0);
    color = select(color, vec3f(0.01), WIRE);
    let haze = 1 - exp(-0.05 * pow(distance(ground.world, view.eye), 2));
    return vec4f(mix(color, vec3f(0.5, 0.6, 0.75), haze), 1);
}
