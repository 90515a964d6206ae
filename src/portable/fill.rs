//! Mapped memory exists only after a plan has said how much it needs. So the upload is written in a
//! second step, here. Indices go from the user's slice to the mapped memory, rewritten on the way if
//! the route is the CPU's.

use super::checked::{CheckedBatch, FIRST_INDEX};
use super::upload::{Body, Upload, Writer};
use super::{BufferRole, DrawCalls, Indices};
use crate::assembly::{Draw, DrawError, IndexFormat, Quirks};
use crate::rewrite::{Conversion, DrawIndices, Piece};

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
        Some(Body::Lists) => end = write_lists(calls, checked, write),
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
) -> usize {
    let (route_config, mut end) = (checked.route_config, 0);
    let folds = route_config.quirks.contains(Quirks::NO_BASE_VERTEX);
    let mut piece: Piece = [0; 1024];
    for draw in &mut calls.direct {
        let conversion = Conversion {
            order: route_config.order,
            marker: checked.marker,
            base_vertex: match folds {
                true => std::mem::take(&mut draw.base_vertex),
                false => 0,
            },
        };
        let first = end;
        conversion.write_pieces(source(checked, draw), &mut piece, &mut |piece| {
            write(end, bytemuck::cast_slice(piece));
            end += size_of_val(piece);
        });
        (draw.first_index, draw.index_count) = ((first / 4) as u32, ((end - first) / 4) as u32);
    }
    calls.indices = (end > 0).then_some((
        BufferRole::Upload.region(0, end as u64),
        IndexFormat::Uint32,
    ));
    end
}

fn source<'a, B>(checked: &CheckedBatch<'a, B>, draw: &Draw) -> DrawIndices<'a> {
    let range = draw.first_index as usize..draw.indices().end as usize;
    match checked.batch.indices {
        Indices::Uint8(indices) => DrawIndices::Uint8(&indices[range]),
        Indices::Uint16(indices) => DrawIndices::Uint16(&indices[range]),
        Indices::Uint32(indices) => DrawIndices::Uint32(&indices[range]),
        _ => DrawIndices::Range {
            first: draw.first_index,
            count: draw.index_count,
        },
    }
}
