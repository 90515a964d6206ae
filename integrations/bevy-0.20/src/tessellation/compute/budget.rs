//! The kernels' output buffers can want more memory than the user's budget allows, and what they
//! want changes in each frame. This module shares the budget among them, and keeps their sizes
//! steady.

/// What one buffer asks for, in bytes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Demand {
    /// Enough for level 1.
    pub least: u64,
    /// Enough for the last frame whose counts have come back.
    pub wanted: u64,
    /// With room to grow.
    pub with_headroom: u64,
    pub present: u64,
}

/// The size for each buffer. Their least sizes must fit the budget together.
pub(super) fn sizes(demands: &[Demand], budget: u64) -> Vec<u64> {
    let mut shares: Vec<u64> = demands.iter().map(|demand| demand.least).collect();
    // All needs are met before anyone gets room to grow.
    for goal in [
        |demand: &Demand| demand.wanted,
        |demand: &Demand| demand.with_headroom,
    ] {
        let spare: u64 = budget.saturating_sub(shares.iter().sum());
        let lacks: Vec<u64> = (demands.iter().zip(&shares))
            .map(|(demand, &share)| goal(demand).saturating_sub(share))
            .collect();
        let total = u128::from(lacks.iter().sum::<u64>().max(spare).max(1));
        for (share, lack) in shares.iter_mut().zip(lacks) {
            *share += (u128::from(lack) * u128::from(spare) / total) as u64;
        }
    }
    // A buffer that is about right stays, so that a moving camera does not allocate in each frame.
    let kept: Vec<u64> = (demands.iter().zip(&shares))
        .map(|(demand, &share)| {
            let enough = (demand.least.max(share / 4 * 3)).max(demand.wanted.min(share / 20 * 19));
            match (enough..=2 * share).contains(&demand.present) {
                true => demand.present,
                false => share,
            }
        })
        .collect();
    match kept.iter().sum::<u64>() <= budget {
        true => kept,
        false => shares,
    }
}

#[cfg(test)]
mod tests {
    use super::{Demand, sizes};

    fn demand(least: u64, wanted: u64, present: u64) -> Demand {
        Demand {
            least,
            wanted,
            with_headroom: 2 * wanted,
            present,
        }
    }

    #[test]
    fn needs_come_before_room_to_grow() {
        let demands = [demand(100, 1100, 0), demand(500, 800, 0)];
        assert_eq!(sizes(&demands, 9000), [2200, 1600]);
        assert_eq!(sizes(&demands, 2850), [1650, 1200]);
        assert_eq!(sizes(&demands, 1250), [600, 650]);
        assert_eq!(sizes(&demands, 600), [100, 500]);
    }

    #[test]
    fn a_buffer_stays_unless_it_is_far_off_or_over_the_budget() {
        let size = |present, budget| sizes(&[demand(100, 1000, present)], budget)[0];
        assert_eq!(
            [1400, 1600, 3900, 4100].map(|present| size(present, 9000)),
            [2000, 1600, 3900, 2000]
        );
        assert_eq!(size(3900, 3000), 2000);
    }
}
