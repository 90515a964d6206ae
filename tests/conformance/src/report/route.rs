//! The ways to draw that a report tries on each adapter.

use crate::mode::{self, TESSELLATORS, Tessellator};
use crate::options::{APIS, Api, DRAW_KINDS, DrawKind, Names, Options, PATHS, Path};
use crate::work::{Subject, Work};

#[derive(Clone, Copy, Debug)]
pub struct Route {
    pub name: &'static str,
    api: Api,
    path: Path,
    draw: DrawKind,
    dynamic_restart: bool,
    dynamic_topology: bool,
    /// Features to hide, as `--without` takes them.
    pub(super) without: &'static str,
    checks: Checks,
}

/// Which kind of [`Subject`] a route draws.
#[derive(Clone, Copy, Debug)]
enum Checks {
    Cases,
    Modes(Tessellator),
    Pictures,
}

/// Without these, patches are emulated and all is judged by pixels, as on other backends than Vulkan.
const STAGES: &str = "tessellation,geometry";

#[rustfmt::skip]
pub const ROUTES: &[Route] = {
    use {Api::*, DrawKind::*, Path::*};
    &[
        Route::cases("Library's choice, direct", Wgpu, Auto, Direct),
        Route::cases("Library's choice, indirect, dynamic restart", Wgpu, Auto, Indirect).dynamic(),
        Route::cases("Library's choice, count buffer", Wgpu, Auto, Count),
        Route::cases("CPU rewrite", Wgpu, Cpu, Multi).without(STAGES),
        Route::cases("GPU rewrite, direct", Wgpu, Gpu, Direct).without(STAGES),
        Route::cases("GPU rewrite, count buffer", Wgpu, Gpu, Count).without(STAGES),
        Route::modes("Emulated tessellator", Tessellator::Emulated),
        Route::modes("Capture", Tessellator::Captured),
        Route::modes("Driver's tessellator", Tessellator::Native),
        Route { checks: Checks::Pictures, ..Route::cases("Stream, wide lines and points", Wgpu, Auto, Direct) },
        Route::cases("Native, direct", Wgpu, Native, Direct),
        Route::cases("Native, indirect, dynamic restart", Wgpu, Native, Indirect).dynamic(),
        Route::cases("wgpu-hal: native, direct", Hal, Native, Direct),
        Route::cases("wgpu-hal: native, multi-draw, dynamic restart", Hal, Native, Multi).dynamic(),
        Route::cases("wgpu-hal: native, count buffer", Hal, Native, Count),
        Route { dynamic_topology: true, ..Route::cases("wgpu-hal: native, dynamic topology", Hal, Native, Indirect) },
        Route::cases("wgpu-hal: library's choice", Hal, Auto, Direct),
        Route::cases("wgpu-hal: CPU rewrite", Hal, Cpu, Multi),
        Route::cases("wgpu-hal: GPU rewrite", Hal, Gpu, Indirect),
    ]
};

impl Route {
    const fn cases(name: &'static str, api: Api, path: Path, draw: DrawKind) -> Self {
        Self {
            name,
            api,
            path,
            draw,
            dynamic_restart: false,
            dynamic_topology: false,
            without: "",
            checks: Checks::Cases,
        }
    }

    const fn modes(name: &'static str, tessellator: Tessellator) -> Self {
        let path = match tessellator {
            Tessellator::Native => Path::Native,
            _ => Path::Auto,
        };
        Self {
            checks: Checks::Modes(tessellator),
            ..Self::cases(name, Api::Wgpu, path, DrawKind::Direct)
        }
    }

    const fn dynamic(mut self) -> Self {
        self.dynamic_restart = true;
        self
    }

    const fn without(mut self, features: &'static str) -> Self {
        self.without = features;
        self
    }

    /// `only` is a part of the names of the cases or modes to run.
    pub fn work(&self, only: Option<&str>) -> Work {
        let subject = match self.checks {
            Checks::Cases => Subject::Cases(crate::case::built_in()),
            Checks::Modes(tessellator) => Subject::Modes(mode::all(), Some(tessellator)),
            Checks::Pictures => Subject::pictures(),
        };
        Work {
            subject: subject.only(only.unwrap_or_default()),
            options: Options {
                api: self.api,
                dynamic: self.dynamic_restart,
                dynamic_topology: self.dynamic_topology,
                draw: self.draw,
                path: self.path,
                request: support::request_without(self.without).expect("the names are known"),
            },
        }
    }

    /// The arguments that make the example do that work.
    pub fn arguments(&self) -> Vec<&'static str> {
        match self.checks {
            Checks::Cases => {}
            Checks::Modes(tessellator) => {
                return vec!["--modes", "--tessellator", name(TESSELLATORS, tessellator)];
            }
            Checks::Pictures => return vec!["--pictures"],
        }
        let options = [
            (true, ["--api", name(APIS, self.api)]),
            (true, ["--path", name(PATHS, self.path)]),
            (true, ["--draw", name(DRAW_KINDS, self.draw)]),
            (self.dynamic_restart, ["--restart", "dynamic"]),
            (self.dynamic_topology, ["--topology", "dynamic"]),
            (!self.without.is_empty(), ["--without", self.without]),
        ];
        let given = options.into_iter().filter(|&(is_given, _)| is_given);
        given.flat_map(|(_, option)| option).collect()
    }
}

fn name<T: PartialEq>(names: Names<T>, wanted: T) -> &'static str {
    let found = names.iter().find(|(_, value)| *value == wanted);
    found.expect("every value has a name").0
}
