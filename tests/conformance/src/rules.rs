//! Checks the mesh of a driver's tessellator against the rules of Vulkan's chapter on tessellation.
//!
//! No one mesh is right. A driver chooses how it joins the vertices to triangles, and where the two
//! odd segments of a fractional level lie and how long they are. So this computes the vertices that
//! the rules fix, and checks that the triangles cover the domain once, without a crack.

use std::collections::BTreeSet;

use wgpu_restart::{Domain, Spacing, Topology, Winding};

use crate::mesh::{self, Levels, Mesh, ONE, Place};
use crate::mode::Mode;

type Checked = Result<(), String>;

/// Vulkan states no precision for coordinates. This is 0.2% of the domain.
const TOLERANCE: u32 = ONE / 512;

fn is_near(a: u32, b: u32) -> bool {
    a.abs_diff(b) <= TOLERANCE
}

/// How a level divides an edge.
#[derive(Clone, Copy)]
struct Division {
    segments: u32,
    /// If not, two segments have a length of their own.
    is_uniform: bool,
}

impl Division {
    fn new(level: f32, spacing: Spacing) -> Self {
        let (least, step) = match spacing {
            Spacing::FractionalEven => (2.0, 2.0),
            Spacing::FractionalOdd => (1.0, 2.0),
            _ => (1.0, 1.0),
        };
        let level = level.max(least);
        let segments = least + step * ((level - least) / step).ceil();
        Self {
            segments: segments as u32,
            is_uniform: spacing == Spacing::Equal || segments == level,
        }
    }

    /// `places` are those of the vertices along `what`, in any order.
    fn check(self, what: &str, places: impl IntoIterator<Item = u32>) -> Checked {
        let mut places = Vec::from_iter(places);
        places.sort_unstable();
        places.dedup_by(|a, b| is_near(*a, *b));
        let mut lengths = Vec::from_iter(places.windows(2).map(|pair| pair[1] - pair[0]));
        lengths.sort_unstable();
        let are_alike = |lengths: &[u32]| lengths.iter().all(|&one| is_near(one, lengths[0]));
        let splits_at = |at: usize| are_alike(&lengths[..at]) && are_alike(&lengths[at..]);
        let mut mirrored = places.iter().zip(places.iter().rev());
        let is_right = lengths.len() == self.segments as usize
            && is_near(places[0], 0)
            && mirrored.all(|(a, b)| is_near(a + b, ONE))
            && (are_alike(&lengths)
                || !self.is_uniform && (splits_at(2) || splits_at(lengths.len() - 2)));
        is_right.then_some(()).ok_or_else(|| {
            let (count, kind) = (
                self.segments,
                if self.is_uniform {
                    "equal"
                } else {
                    "symmetric"
                },
            );
            format!(
                "{what} must have {count} {kind} segments, and is divided at {places:?} of {ONE}"
            )
        })
    }
}

/// A primitive may be in `mesh` many times, as the stage that records it may run again. The inner
/// levels are above 1 unless all levels are 1, as vertices could else coincide.
pub fn check(mode: &Mode, levels: &Levels, mesh: &Mesh) -> Checked {
    let sides = match mode.domain {
        Domain::Isolines => 2,
        Domain::Triangles => 3,
        _ => 4,
    };
    let mesh = mesh::distinct(mode.list(), mesh);
    if levels.outer[..sides].iter().any(|&level| level <= 0.0) {
        return (mesh.is_empty().then_some(())).ok_or("it must be discarded".to_owned());
    }
    if mode.domain == Domain::Isolines {
        return check_isolines(mode, levels, &mesh);
    }
    let places = mesh::vertices(&mesh);
    let mut on_edges = 0;
    for (side, &level) in levels.outer[..sides].iter().enumerate() {
        let edge = places
            .iter()
            .filter(|&&place| is_on(mode.domain, side, place));
        let division = Division::new(level, mode.spacing);
        division.check(
            &format!("edge {side}"),
            edge.map(|place| place[1 - side % 2]),
        )?;
        on_edges += division.segments as usize;
    }
    let is_inside = |&place: &Place| !(0..sides).any(|side| is_on(mode.domain, side, place));
    let inside = Vec::from_iter(places.iter().copied().filter(is_inside));
    let inner = levels.inner.map(|level| Division::new(level, mode.spacing));
    let expected = on_edges
        + match mode.domain {
            Domain::Triangles => check_rings(inner[0], &inside)?,
            _ => check_grid(inner, &inside)?,
        };
    if places.len() != expected {
        return Err(format!(
            "expected {expected} vertices, got {}",
            places.len()
        ));
    }
    match mode.winding {
        Some(winding) => check_cover(mode.domain, sides, winding, &mesh),
        None => Ok(()),
    }
}

/// Whether a vertex is on the edge that the outer level of this number divides.
fn is_on(domain: Domain, side: usize, [u, v]: Place) -> bool {
    match (side, domain) {
        (0, _) => is_near(u, 0),
        (1, _) => is_near(v, 0),
        (2, Domain::Triangles) => is_near(u + v, ONE),
        (2, _) => is_near(u, ONE),
        _ => is_near(v, ONE),
    }
}

/// Returns how many vertices must be inside a quad.
fn check_grid(inner: [Division; 2], inside: &[Place]) -> Result<usize, String> {
    for (axis, division) in inner.into_iter().enumerate() {
        let places = inside.iter().map(|place| place[axis]).chain([0, ONE]);
        division.check(&format!("the inside along axis {axis}"), places)?;
    }
    Ok(((inner[0].segments - 1) * (inner[1].segments - 1)) as usize)
}

/// Returns how many vertices must be inside a triangle. They lie on concentric triangles, whose
/// places are the driver's choice if the level is fractional.
fn check_rings(inner: Division, inside: &[Place]) -> Result<usize, String> {
    // In thirds of a segment, all barycentric coordinates are whole.
    let (count, mut expected) = (inner.segments, BTreeSet::new());
    for ring in 1..=count / 2 {
        for step in 0..=count - 2 * ring {
            let (depth, along) = (2 * ring, 2 * ring + 3 * step);
            let rest = 3 * count - depth - along;
            expected.extend([[depth, along], [along, rest], [rest, depth]]);
        }
    }
    for thirds in expected.iter().filter(|_| inner.is_uniform) {
        let [u, v] = thirds.map(|thirds| thirds * ONE / (3 * count));
        if !inside
            .iter()
            .any(|at| is_near(at[0], u) && is_near(at[1], v))
        {
            return Err(format!("no vertex is at {:?} of {ONE}", [u, v]));
        }
    }
    Ok(expected.len())
}

/// Triangles of one winding, whose edges pair up except on the boundary, cover the domain a whole
/// number of times. Their area says how many.
fn check_cover(domain: Domain, sides: usize, winding: Winding, mesh: &Mesh) -> Checked {
    let (mut edges, mut doubled_area) = (BTreeSet::new(), 0);
    for triangle in mesh {
        let own = [0, 1, 2].map(|at| (triangle[at], triangle[(at + 1) % 3]));
        let cross = |(a, b): (Place, Place)| {
            i64::from(a[0]) * i64::from(b[1]) - i64::from(b[0]) * i64::from(a[1])
        };
        // The library puts the domain's origin at the lower left.
        let area = own.map(cross).iter().sum::<i64>() * if winding == Winding::Cw { -1 } else { 1 };
        if area <= 0 {
            return Err(format!("{triangle:?} is not wound {winding:?}"));
        }
        if !own.into_iter().all(|edge| edges.insert(edge)) {
            return Err(format!("{triangle:?} overlaps another triangle"));
        }
        doubled_area += area;
    }
    for &(a, b) in &edges {
        let is_outer = (0..sides).any(|side| is_on(domain, side, a) && is_on(domain, side, b));
        if !is_outer && !edges.contains(&(b, a)) {
            return Err(format!(
                "there is a gap beside the edge from {a:?} to {b:?}"
            ));
        }
    }
    let times = doubled_area as f64 / (f64::from(ONE).powi(2) * (sides - 2) as f64);
    (times.round() == 1.0)
        .then_some(())
        .ok_or_else(|| format!("the domain is covered {times:.2} times"))
}

fn check_isolines(mode: &Mode, levels: &Levels, mesh: &Mesh) -> Checked {
    let lines = Division::new(levels.outer[0], Spacing::Equal).segments;
    let division = Division::new(levels.outer[1], mode.spacing);
    let (places, mut expected) = (mesh::vertices(mesh), BTreeSet::new());
    for line in 0..lines {
        let is_on_it = |place: &Place| is_near(place[1], line * ONE / lines);
        let along = Vec::from_iter(places.iter().copied().filter(is_on_it));
        division.check(
            &format!("isoline {line}"),
            along.iter().map(|place| place[0]),
        )?;
        let size = if mode.list() == Topology::LineList {
            2
        } else {
            1
        };
        expected.extend(along.windows(size).map(<[Place]>::to_vec));
    }
    // Either end of a segment may come first.
    let mut made = mesh.clone();
    made.iter_mut().for_each(|segment| segment.sort_unstable());
    match BTreeSet::from_iter(made)
        .symmetric_difference(&expected)
        .next()
    {
        Some(primitive) if expected.contains(primitive) => Err(format!("{primitive:?} is missing")),
        Some(primitive) => Err(format!("{primitive:?} is no part of an isoline")),
        None => Ok(()),
    }
}
