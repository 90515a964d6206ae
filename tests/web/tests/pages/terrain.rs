//! The terrain page, as a visitor sees and works it.

use serde_json::json;

use crate::browser::Browser;

const SIZE: [usize; 2] = [960, 600];
/// On the ground, and clear of the panels.
const SPOT: [usize; 2] = [500, 380];

struct Page(Browser);

struct Screenshot(Vec<[u8; 3]>);

impl Screenshot {
    fn count(&self, test: impl Fn([u8; 3]) -> bool) -> usize {
        self.0.iter().filter(|&&pixel| test(pixel)).count()
    }

    /// Where the two differ, to the right of the upper panel and above the lower one.
    fn changes(&self, other: &Self) -> Vec<[usize; 2]> {
        let changed = (0..self.0.len()).filter(|&at| self.0[at] != other.0[at]);
        let places = changed.map(|at| [at % SIZE[0], at / SIZE[0]]);
        places.filter(|&[x, y]| x > 350 && y < 520).collect()
    }

    /// How many pixels are sky in only one of the two.
    fn outline_changes(&self, other: &Self) -> usize {
        let pairs = self.0.iter().zip(&other.0);
        pairs.filter(|&(&a, &b)| is_sky(a) != is_sky(b)).count()
    }

    fn at(&self, [x, y]: [usize; 2]) -> [u8; 3] {
        self.0[y * SIZE[0] + x]
    }
}

fn is_sky([red, _, blue]: [u8; 3]) -> bool {
    blue > 180 && blue - 50 > red
}

fn is_grass([red, green, blue]: [u8; 3]) -> bool {
    green > red.max(blue)
}

fn is_snow(pixel: [u8; 3]) -> bool {
    pixel.iter().all(|&channel| channel > 215)
}

impl Page {
    fn new(mut browser: Browser) -> Self {
        let metrics =
            json!({"width": SIZE[0], "height": SIZE[1], "deviceScaleFactor": 1, "mobile": false});
        browser
            .call("Emulation.setDeviceMetricsOverride", metrics)
            .unwrap();
        Self(browser)
    }

    /// The text of an element that can be seen, once the page has drawn.
    fn text(&mut self, selector: &str) -> Option<String> {
        let element = format!("document.querySelector({selector:?})");
        let shown =
            format!("settled().then(() => {element}.checkVisibility() && {element}.innerText)");
        self.0.evaluate(&shown).unwrap().as_str().map(str::to_owned)
    }

    fn screenshot(&mut self, name: &str) -> Screenshot {
        self.0.evaluate("settled()").unwrap();
        Screenshot(self.0.screenshot(name))
    }

    fn drag(&mut self, from: [usize; 2], to: [usize; 2]) {
        for (kind, [x, y]) in [
            ("mousePressed", from),
            ("mouseMoved", to),
            ("mouseReleased", to),
        ] {
            let event = json!({"type": kind, "x": x, "y": y, "button": "left", "clickCount": 1});
            self.0.call("Input.dispatchMouseEvent", event).unwrap();
        }
    }

    fn click(&mut self, at: [usize; 2]) {
        self.drag(at, at);
    }

    /// Clicks a control, a fraction of the way along it.
    fn click_on(&mut self, selector: &str, along: f32) {
        let place = format!(
            "(box => [box.x + {along} * box.width, box.y + box.height / 2].map(Math.round))\
             (document.querySelector({selector:?}).getBoundingClientRect())"
        );
        let place = self.0.evaluate(&place).unwrap();
        self.click(serde_json::from_value(place).unwrap());
    }

    fn assert_markers(&mut self, count: usize) {
        assert_eq!(self.text("#message"), None);
        let expected = format!("Route: Emulated. Markers: {count}.");
        assert_eq!(self.text("#status"), Some(expected));
    }
}

#[test]
fn the_terrain_is_drawn_and_follows_each_control() {
    let mut page = Page::new(crate::open(""));
    page.assert_markers(0);
    let whole = page.screenshot("terrain");
    let (grass, snow) = (whole.count(is_grass), whole.count(is_snow));
    assert!(grass > 50_000 && snow > 3_000, "{grass} {snow}");
    assert!(!is_sky(whole.at(SPOT)));

    // One tile goes, under the pointer, and no other pixel changes.
    page.click(SPOT);
    page.assert_markers(1);
    let holed = page.screenshot("terrain-clicked");
    let hole = holed.changes(&whole);
    assert!(is_sky(holed.at(SPOT)), "{:?}", holed.at(SPOT));
    assert!((500..5_000).contains(&hole.len()), "{}", hole.len());
    assert!(
        hole.iter()
            .all(|[x, y]| x.abs_diff(SPOT[0]).max(y.abs_diff(SPOT[1])) < 90)
    );

    page.click([900, 20]);
    page.assert_markers(1);
    page.click(SPOT);
    page.assert_markers(0);
    page.click(SPOT);
    page.click_on("button", 0.5);
    assert_eq!(page.screenshot("terrain-restored").changes(&whole).len(), 0);

    // Fewer triangles light the same land in another way.
    page.click_on("input", 0.02);
    let coarse = page.screenshot("terrain-coarse");
    assert!(coarse.changes(&whole).len() > 50_000);
    assert!(coarse.outline_changes(&whole) < 10_000);

    page.drag(SPOT, [SPOT[0] + 200, SPOT[1] + 100]);
    page.assert_markers(0);
    let turned = page.screenshot("terrain-turned");
    let moved = turned.outline_changes(&coarse);
    assert!(moved > 30_000, "{moved}");
}

#[test]
fn a_browser_without_webgpu_gets_a_message() {
    // One has no adapter, and the other no `navigator.gpu` at all.
    let mut older = Browser::open("about:blank", &[]).unwrap();
    let script = json!({"source": "delete Navigator.prototype.gpu"});
    older.call("Page.enable", json!({})).unwrap();
    older
        .call("Page.addScriptToEvaluateOnNewDocument", script)
        .unwrap();
    older.go_to(&crate::URL).unwrap();
    let disabled = Browser::open(&crate::URL, &[]).unwrap();
    for browser in [disabled, older] {
        let mut page = Page::new(browser);
        let message = page.text("#message").unwrap();
        assert!(
            message.starts_with("This browser has no WebGPU"),
            "{message}"
        );
        assert_eq!(page.text("#controls"), None);
        assert_eq!(page.screenshot("no-webgpu").count(is_grass), 0);
    }
}
