//! The Bevy package's example `scene`, on WebGPU.

use web_demo::site::Site;

use crate::browser::{Browser, WEBGPU};

const PAGE: &str = "<!doctype html><body style='margin: 0'><script type='module'>
    import start from '/page.js';
    window.lines = [];
    for (const level of ['log', 'warn', 'error']) {
        const print = console[level];
        console[level] = (...parts) => (lines.push(`${level}: ${parts[0]}`), print(...parts));
    }
    start();
</script>";
const SEA: &str = include_str!("../../../../integrations/bevy-0.20/assets/sea.wesl");
const FRAMES: &str = "(async () => {
    for (let frame = 0; frame < 5; frame++) await new Promise(requestAnimationFrame);
})()";

#[test]
#[ignore = "it needs a build of Bevy; run `scripts/test-engines bevy-0.20-web`"]
fn the_scene_has_an_island_in_a_sea() {
    let site = Site::new("scene").unwrap().with_page("/", PAGE);
    let url = site.with_page("/assets/sea.wesl", SEA).serve(0).unwrap();
    let mut browser = Browser::open(&url, WEBGPU).unwrap();
    let size =
        serde_json::json!({"width": 960, "height": 540, "deviceScaleFactor": 1, "mobile": false});
    browser
        .call("Emulation.setDeviceMetricsOverride", size)
        .unwrap();
    // Nothing says when the last pipeline has been made.
    let is_drawn = (0..100).any(|_| {
        browser.evaluate(FRAMES).unwrap();
        let pixels = browser.screenshot("bevy-scene");
        let grass =
            (pixels.iter()).filter(|&&[red, green, blue]| green > red && blue < green / 4 * 3);
        let sea = (pixels.iter()).filter(|&&[red, green, blue]| blue > green && red < blue / 4 * 3);
        grass.count() > 10_000 && sea.count() > 50_000
    });
    let log = browser.evaluate("lines.join('\\n')").unwrap();
    let log = log.as_str().unwrap();
    let faults = ["ERROR", "error: ", "no subdivision"];
    assert!(
        is_drawn && !faults.iter().any(|fault| log.contains(fault)),
        "{log}"
    );
}
