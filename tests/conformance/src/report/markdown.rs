//! Writes a report as Markdown that fits into an issue.

use std::collections::BTreeMap;
use std::fmt::{self, Formatter};

use super::results::{AdapterResults, Repeatable, Report};

/// So many failures of a route are shown, each with so many characters.
const SHOWN_FAILURES: usize = 4;
const SHOWN_CHARACTERS: usize = 1000;

impl fmt::Display for Report {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let [passed, failed, skipped] = self.totals();
        let verdict = match (passed, failed) {
            (_, 1..) => "Failed",
            (0, _) => "Nothing ran",
            _ => "Passed",
        };
        writeln!(out, "# wgpu-restart conformance report\n")?;
        write!(
            out,
            "**{verdict}:** {passed} passed, {failed} failed, {skipped} skipped."
        )?;
        if passed > 0 && self.adapters().all(|results| results.adapter.is_software()) {
            write!(out, " Only software adapters ran, and no GPU.")?;
        }
        writeln!(out, "\n")?;
        write_facts(out, &self.facts)?;
        for backend in &self.backends {
            if let Some(failure) = &backend.failure {
                writeln!(
                    out,
                    "\n## {}: the adapters could not be listed",
                    backend.name
                )?;
                write_failure(out, failure)?;
            }
            for adapter in &backend.adapters {
                write_adapter(out, &backend.name, adapter)?;
            }
        }
        let absent = self
            .backends
            .iter()
            .filter(|backend| backend.failure.is_none());
        let absent = absent.filter(|backend| backend.adapters.is_empty());
        match &Vec::from_iter(absent.map(|backend| &*backend.name))[..] {
            [] => Ok(()),
            names => writeln!(out, "\nNo adapter was found on: {}.", names.join(", ")),
        }
    }
}

/// Text from a driver, which must not break a line or a table.
fn inline(text: &str) -> String {
    let words = Vec::from_iter(text.split_whitespace()).join(" ");
    words.replace('|', "\\|").replace('<', "\\<")
}

fn list(names: &[String]) -> String {
    match names {
        [] => "none".to_owned(),
        names => names.join(", "),
    }
}

fn write_facts(out: &mut Formatter<'_>, facts: &[(&str, String)]) -> fmt::Result {
    let mut known = facts.iter().filter(|(_, value)| !value.trim().is_empty());
    known.try_for_each(|(label, value)| writeln!(out, "- **{label}:** {}", inline(value)))
}

fn write_adapter(out: &mut Formatter<'_>, backend: &str, results: &AdapterResults) -> fmt::Result {
    let (number, adapter) = (results.number, &results.adapter);
    let mark = if adapter.is_software() {
        " (software)"
    } else {
        ""
    };
    writeln!(
        out,
        "\n## {backend} {number}: {}{mark}\n",
        inline(&adapter.name)
    )?;
    let ids = match adapter.ids {
        [0, 0] => String::new(),
        [vendor, device] => format!(", vendor {vendor:#06x}, device {device:#06x}"),
    };
    let mut facts = vec![
        ("Device", format!("{}{ids}", adapter.kind)),
        ("Driver", adapter.driver.clone()),
    ];
    if let Some(device) = &results.device {
        if backend == "vulkan" {
            let layer = if device.is_validated { "on" } else { "off" };
            facts.extend([
                ("Validation layer", layer.to_owned()),
                ("Native features", device.features.replace(" |", ",")),
                ("Native limits", device.limits.clone()),
            ]);
        }
        facts.extend([
            ("wgpu's features in use", list(&device.wgpu_features)),
            ("Missing WebGPU capabilities", list(&device.downlevel)),
            ("Workarounds in use", list(&device.workarounds)),
        ]);
    }
    write_facts(out, &facts)?;

    writeln!(
        out,
        "\n| Route | Passed | Failed | Skipped |\n|---|--:|--:|--:|"
    )?;
    for route in &results.routes {
        let (name, passed, skipped) = (route.name, route.tally.passed, route.tally.skips());
        let failed = match route.failures.len() {
            0 => "0".to_owned(),
            count => format!("**{count}**"),
        };
        writeln!(out, "| {name} | {passed} | {failed} | {skipped} |")?;
    }
    write_notes(out, results)?;
    for route in results
        .routes
        .iter()
        .filter(|route| !route.failures.is_empty())
    {
        writeln!(out, "\n### Failed: {}", route.name)?;
        for failure in route.failures.iter().take(SHOWN_FAILURES) {
            write_failure(out, failure)?;
        }
        if let more @ 1.. = route.failures.len().saturating_sub(SHOWN_FAILURES) {
            writeln!(
                out,
                "\n{more} more failed. To repeat them all: `{}`",
                route.command
            )?;
        }
    }
    Ok(())
}

/// The reasons for skips, and the remarks on passes.
fn write_notes(out: &mut Formatter<'_>, results: &AdapterResults) -> fmt::Result {
    let mut skipped: BTreeMap<&str, usize> = BTreeMap::new();
    for (reason, count) in results.routes.iter().flat_map(|route| &route.tally.skipped) {
        *skipped.entry(reason).or_default() += count;
    }
    let skips = (skipped.iter()).map(|(reason, count)| format!("Skipped {count}: {reason}"));
    let mut notes = Vec::from_iter(skips);
    if let count @ 1.. = results.routes_for_vulkan {
        notes.push(format!("Routes left out, as they need Vulkan: {count}"));
    }
    for route in &results.routes {
        notes.extend((route.tally.remarks()).map(|remark| format!("{}: {remark}", route.name)));
    }
    if !notes.is_empty() {
        writeln!(out)?;
    }
    notes.iter().try_for_each(|note| writeln!(out, "- {note}"))
}

fn write_failure(out: &mut Formatter<'_>, repeatable: &Repeatable) -> fmt::Result {
    let mut text = repeatable.failure.to_string().replace("```", "'''");
    if let Some((end, _)) = text.char_indices().nth(SHOWN_CHARACTERS) {
        text.replace_range(end.., "...");
    }
    writeln!(out, "\n```text\n{}\n```\n", text.trim_end())?;
    writeln!(out, "To repeat it: `{}`", repeatable.command)
}
