//! The page of wide lines, as a visitor sees and works it.

use serde_json::json;

#[test]
fn the_controls_change_the_width_and_the_ends() {
    let mut browser = crate::open("polylines");
    let metrics = json!({"width": 640, "height": 720, "deviceScaleFactor": 1, "mobile": false});
    (browser.call("Emulation.setDeviceMetricsOverride", metrics)).unwrap();
    let mut lit = |width: u32, is_round: bool| {
        let set = format!(
            "(async ([width, round]) => {{
                [width.value, round.checked] = [{width}, {is_round}];
                await redraw();
                await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
                return document.querySelector('#message').innerText;
            }})(document.querySelectorAll('input'))"
        );
        let message = browser.evaluate(&set).unwrap();
        assert!(
            message.as_str().unwrap().starts_with("36 line strips"),
            "{message}"
        );
        let pixels = browser.screenshot(&format!("polylines-{width}-{is_round}"));
        let canvas = pixels[90 * 640..620 * 640].iter();
        canvas
            .filter(|pixel| pixel.iter().any(|&channel| channel > 100))
            .count()
    };
    let [narrow, butt, round] = [lit(9, false), lit(18, false), lit(18, true)];
    assert!(
        narrow > 20_000 && butt > narrow * 3 / 2 && round > butt + 1000,
        "{narrow} {butt} {round}"
    );
}
