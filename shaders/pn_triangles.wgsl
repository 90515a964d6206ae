// Curved point-normal triangles: three corners become the ten control points of a cubic patch.

struct View {
    clip_from_world: mat4x4f,
    eye: vec3f,
    level: f32,
}

@group(0) @binding(0) var<uniform> view: View;

struct Corner {
    // `w` is the level.
    @builtin(position) position: vec4f,
    @location(0) normal: vec3f,
    @location(1) tangent: vec3f,
}

struct Control {
    position: vec3f,
    normal: vec3f,
    tangent: vec3f,
}

struct Levels {
    outer: vec4f,
    inner: vec2f,
}

struct Surface {
    @builtin(position) clip: vec4f,
    @location(0) normal: vec3f,
    @location(1) tangent: vec3f,
    @location(2) world: vec3f,
}

// Instance 0 stands on the left and stays coarse.
@vertex
fn vertex(
    @location(0) position: vec3f,
    @location(1) normal: vec3f,
    @location(2) tangent: vec3f,
    @builtin(instance_index) instance: u32,
) -> Corner {
    let shift = vec3f(3.2 * f32(instance) - 1.6, 0, 0);
    return Corner(vec4f(position + shift, select(view.level, 1.0, instance == 0)), normal, tangent);
}

fn control(corners: array<Corner, 3>) -> Levels {
    return Levels(vec4f(corners[0].position.w), vec2f(corners[0].position.w));
}

// A third of the way from `near` to `far`, in the tangent plane of `near`.
fn towards(near: Corner, far: Corner) -> Control {
    let edge = far.position.xyz - near.position.xyz;
    return Control(
        near.position.xyz + (edge - dot(edge, near.normal) * near.normal) / 3,
        normalize(2 * near.normal + far.normal),
        normalize(2 * near.tangent + far.tangent),
    );
}

// Points 0 to 8 are, for each corner, itself and one towards each other corner. Point 9 is the centre.
fn output_point(corners: array<Corner, 3>, number: u32) -> Control {
    if number < 9 {
        return towards(corners[number / 3], corners[(number / 3 + number) % 3]);
    }
    var centre = Control();
    for (var i = 0u; i < 3; i++) {
        let ahead = towards(corners[i], corners[(i + 1) % 3]).position;
        let behind = towards(corners[i], corners[(i + 2) % 3]).position;
        centre.position += (ahead + behind) / 4 - corners[i].position.xyz / 6;
        centre.normal += corners[i].normal / 3;
        centre.tangent += corners[i].tangent / 3;
    }
    return centre;
}

fn weight(number: u32, coord: vec3f) -> f32 {
    if number == 9 {
        return 6 * coord.x * coord.y * coord.z;
    }
    let near = coord[number / 3];
    return select(3.0, 1.0, number % 3 == 0) * near * near * coord[(number / 3 + number) % 3];
}

fn evaluate(points: array<Control, 10>, coord: vec3f) -> Surface {
    var sum = Control();
    for (var i = 0u; i < 10; i++) {
        let share = weight(i, coord);
        sum.position += share * points[i].position;
        sum.normal += share * points[i].normal;
        sum.tangent += share * points[i].tangent;
    }
    return Surface(view.clip_from_world * vec4f(sum.position, 1), sum.normal, sum.tangent, sum.position);
}

// Brushed metal, whose highlight runs across the tangent.
@fragment
fn fragment(surface: Surface) -> @location(0) vec4f {
    let normal = normalize(surface.normal);
    let to_light = normalize(vec3f(-0.4, 0.8, 0.6));
    let halfway = normalize(to_light + normalize(view.eye - surface.world));
    let along = dot(normalize(surface.tangent), halfway);
    let lit = max(dot(normal, to_light), 0);
    let streak = lit * pow(saturate(1 - along * along), 60) * pow(saturate(dot(normal, halfway)), 3);
    return vec4f(vec3f(0.8, 0.36, 0.12) * (0.1 + 0.05 * normal.y + 0.6 * lit) + 0.6 * streak, 1);
}
