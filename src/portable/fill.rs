//! Mapped memory exists only after a plan has said how much it needs. So the upload is written in a
//! second step, here. Indices go from the user's slice to the mapped memory, rewritten on the way if
//! the route is the CPU's.

use super::checked::{CheckedBatch, FIRST_INDEX};
use super::upload::{Body, Upload, Writer};
use super::{BufferRole, DrawCalls, Indices};
use crate::assembly::{Draw, DrawError, IndexFormat, Quirks, RewriteError};
use crate::rewrite::{bound, rewrite_in_pieces};

/// Makes room for the longest lists that the direct draws can give.
pub(super) fn reserve_lists<B>(
    upload: &mut Upload,
    checked: &CheckedBatch<'_, B>,
) -> Result<(), DrawError> {
    let lengths = checked
        .direct()
        .map(|draw| checked.route_config.list_bound(draw.index_count.into()));
    let words = lengths.fold(0, u64::saturating_add);
    DrawError::unless_within(FIRST_INDEX, words, u32::MAX.into())?;
    upload.reserve(Body::Lists, 4 * words, checked.limits)?;
    Ok(())
}

/// Writes the upload, and returns its size. On the CPU route, that completes `calls`.
pub(super) fn fill<B>(
    upload: &Upload,
    calls: &mut DrawCalls,
    checked: &CheckedBatch<'_, B>,
    write: Writer<'_>,
) -> Result<u64, DrawError> {
    let (bytes, size) = (
        checked.batch.indices.bytes().unwrap_or_default(),
        checked.format.byte_size() as usize,
    );
    let mut end = 0;
    match upload.body.as_ref().map(|(body, _)| body.clone()) {
        None => {}
        Some(Body::Bytes(range)) => {
            write(end, &bytes[range.clone()]);
            end += range.len();
        }
        Some(Body::EachDraw) => {
            for draw in checked.direct() {
                let own =
                    &bytes[size * draw.first_index as usize..][..size * draw.index_count as usize];
                write(end, own);
                end += own.len().next_multiple_of(4);
            }
        }
        Some(Body::Lists) => end = write_lists(calls, checked, write)?,
    }
    if upload.tail.is_empty() {
        return Ok(end.next_multiple_of(4) as u64);
    }
    write(upload.start() as usize, bytemuck::cast_slice(&upload.tail));
    Ok(upload.size())
}

/// Returns where the lists end.
fn write_lists<B>(
    calls: &mut DrawCalls,
    checked: &CheckedBatch<'_, B>,
    write: Writer<'_>,
) -> Result<usize, DrawError> {
    let (route_config, mut end) = (checked.route_config, 0);
    let folds = route_config.quirks.contains(Quirks::NO_BASE_VERTEX);
    for draw in &mut calls.direct {
        let (given, first) = (*draw, end);
        let base = if folds {
            std::mem::take(&mut draw.base_vertex)
        } else {
            0
        };
        rewrite_draw(checked, &given, &mut |piece| {
            let length = route_config.keep_drawn(piece);
            let piece = &mut piece[..length];
            if folds {
                piece
                    .iter_mut()
                    .for_each(|index| *index = index.wrapping_add_signed(base));
            }
            write(end, bytemuck::cast_slice(piece));
            end += size_of_val(piece);
        })?;
        (draw.first_index, draw.index_count) = ((first / 4) as u32, ((end - first) / 4) as u32);
    }
    calls.indices = (end > 0).then_some((
        BufferRole::Upload.region(0, end as u64),
        IndexFormat::Uint32,
    ));
    Ok(end)
}

fn rewrite_draw<B>(
    checked: &CheckedBatch<'_, B>,
    draw: &Draw,
    take: &mut dyn FnMut(&mut [u32]),
) -> Result<(), RewriteError> {
    let (order, marker) = (checked.route_config.order, checked.marker);
    // A draw too short for one primitive has reserved nothing, however long it is.
    if bound(order.topology, draw.index_count.into()) == 0 {
        return Ok(());
    }
    let range = draw.first_index as usize..draw.indices().end as usize;
    match checked.batch.indices {
        Indices::Uint8(indices) => rewrite_in_pieces(order, &indices[range], marker, take),
        Indices::Uint16(indices) => rewrite_in_pieces(order, &indices[range], marker, take),
        Indices::Uint32(indices) => rewrite_in_pieces(order, &indices[range], marker, take),
        _ => {
            let mut vertices: Vec<u32> = Vec::new();
            vertices
                .try_reserve_exact(range.len())
                .map_err(|_| RewriteError::OutOfMemory)?;
            vertices.extend(draw.indices());
            rewrite_in_pieces(order, &vertices, None, take);
        }
    }
    Ok(())
}
