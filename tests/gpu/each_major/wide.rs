//! The cases of wide lines and points, whose code each major's naga must take.

use super::rig::*;
use super::suite::wide;

#[test]
fn the_known_cases_of_wide_lines_hold() {
    for driver in [LAVAPIPE, SWIFTSHADER] {
        let rig = Rig::open(adapter(driver), EVERYTHING);
        for name in wide::CASES {
            let outcome = pollster::block_on(wide::check(&rig, name));
            outcome.unwrap_or_else(|error| panic!("{name}, on {driver}: {error}"));
        }
    }
}
