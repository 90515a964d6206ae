// Sums over a workgroup, which stop at a limit and never wrap.

const SATURATED = 1u << 31u;

fn sum(a: vec2u, b: vec2u) -> vec2u {
    return a + min(b, SATURATED - a);
}

var<workgroup> partial: array<vec2u, WORKGROUP>;

// The sum of the values of all earlier invocations of the workgroup.
fn scan(lane: u32, own: vec2u) -> vec2u {
    var running = own;
    partial[lane] = running;
    for (var reach = 1u; reach < WORKGROUP; reach *= 2u) {
        workgroupBarrier();
        if lane >= reach {
            running = sum(partial[lane - reach], running);
        }
        workgroupBarrier();
        partial[lane] = running;
    }
    workgroupBarrier();
    return select(vec2u(0u), partial[max(lane, 1u) - 1u], lane > 0u);
}

// The items that one of so many invocations takes.
fn share(invocation: u32, invocations: u32, count: u32) -> vec2u {
    return min(vec2u(invocation, invocation + 1u) * ((count + invocations - 1u) / invocations), vec2u(count));
}
