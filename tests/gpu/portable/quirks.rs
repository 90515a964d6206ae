//! Defects that the portable path works round, on drivers that are played or held back.

use ash::vk::PrimitiveTopology as Vk;
use restart::Prepared;

use crate::harness::shim;
use crate::portable::drawing::{Batch, *};
use crate::prelude::*;

#[test]
fn moltenvk_is_given_only_what_it_draws_right() {
    use {IndexFormat::*, Restart::*, Topology::*};
    for private_api in [false, true] {
        shim::with(|state| {
            state.moltenvk_with_private_api = Some(private_api);
            state.subset_with_fans = Some(true);
        });
        let rig = Rig::open(shim::adapter(LAVAPIPE), EVERYTHING);
        assert!(
            rig.features()
                .contains(Features::TRIANGLE_FANS | Features::INDEX_UINT8)
        );
        let (dots, program) = (
            Dots::new(&rig),
            raw::Program::new(&rig, DOTS, &[], 0).unwrap(),
        );
        for (topology, restart, format, native) in [
            (TriangleFan, On, Uint16, false),
            (TriangleFan, Off, Uint32, false),
            (TriangleStrip, On, Uint8, false),
            (TriangleList, Off, Uint8, false),
            (TriangleStrip, Off, Uint16, private_api),
            (TriangleStrip, Dynamic, Uint32, private_api),
            (TriangleList, Off, Uint16, private_api),
            (TriangleStrip, On, Uint16, true),
            (TriangleList, Off, Uint32, true),
        ] {
            let (assembly, options) = (
                Assembly::new(topology, restart),
                PortableOptions::new(format),
            );
            let check = |is_native: bool| {
                let is_plain = shim::with(|state| state.last_input) == (Vk::TRIANGLE_LIST, false);
                assert!(
                    is_native == native && (native || is_plain),
                    "{assembly:?} {format:?} {private_api}"
                );
            };
            check(create(&dots, assembly.clone(), options).is_native());
            // SAFETY: the descriptor is valid, and nothing uses the pipeline.
            unsafe {
                let device = raw::device(&rig);
                let pipeline = restart_hal::create_portable_pipeline(
                    device,
                    &program.descriptor(&TARGETS),
                    &assembly,
                    &options,
                )
                .unwrap();
                check(pipeline.is_native());
                pipeline.destroy(device);
            }
        }

        let fans = Assembly::new(TriangleFan, Off);
        let error =
            restart::create_render_pipeline(&rig.device, &dots.descriptor(), &fans).unwrap_err();
        assert!(
            matches!(
                error,
                PipelineError::DriverDefect {
                    field: "topology",
                    ..
                }
            ),
            "{error}"
        );
    }
}

/// Runs the calling test again in a process where Mesa hides some of OpenGL, and `body` in that.
pub fn on_lesser_opengl(variables: &[(&str, &str)], body: impl FnOnce(&Dots<'_>)) {
    if std::env::var_os(variables[0].0).is_some() {
        let rig = Rig::open(gl_adapter(), EVERYTHING);
        body(&Dots::new(&rig));
        // wgpu-hal logs these for itself on such a context.
        let expected = [
            "eglCreateContext",
            "Fake map",
            "Shader translation error",
            "Please report it",
        ];
        let mut errors = take_errors();
        errors.retain(|error| {
            !expected
                .iter()
                .any(|start| error.trim_start_matches("EGL '").starts_with(start))
        });
        return assert_eq!(errors, [""; 0]);
    }
    // Under the launcher of current Mesa, `current_exe` is the dynamic loader.
    let output = std::process::Command::new(std::env::args_os().next().unwrap())
        .args(["--exact", std::thread::current().name().unwrap()])
        .envs(variables.iter().copied())
        .output()
        .unwrap();
    let printed = String::from_utf8_lossy(&output.stdout);
    assert!(
        output.status.success() && printed.contains(" 1 passed"),
        "{printed}"
    );
}

/// A buffer is refused each time, and a slice is drawn afterwards.
fn refuses_buffers(dots: &Dots<'_>, cause: &str) {
    let (pipeline, mut prepared) = (
        create(dots, points(Restart::On), SHORTS),
        Prepared::default(),
    );
    let indices = dots.gpu.buffer(&INDICES, Usages::INDEX | Usages::STORAGE);
    let mut rows = |indices| {
        draw(
            dots,
            &mut prepared,
            &pipeline,
            Batch::new(indices, Draws::Direct(&ALL)),
        )
    };
    for _ in 0..2 {
        let error = rows(in_buffer(&indices, 0, 3)).unwrap_err().to_string();
        assert!(
            error.contains(cause) && error.contains("as a slice"),
            "{error}"
        );
    }
    assert_eq!(rows(Indices::Uint16(&INDICES)).unwrap(), [ON]);
}

const OPENGL_4_1: [(&str, &str); 2] = [
    ("MESA_GL_VERSION_OVERRIDE", "4.1"),
    ("MESA_GLSL_VERSION_OVERRIDE", "410"),
];

#[test]
fn kernels_that_do_not_compile_are_an_error() {
    on_lesser_opengl(&OPENGL_4_1, |dots| refuses_buffers(dots, "do not compile"));
}

#[test]
fn a_lack_of_indirect_draws_is_an_error() {
    let variables = [
        OPENGL_4_1[0],
        OPENGL_4_1[1],
        ("MESA_EXTENSION_OVERRIDE", "-GL_ARB_draw_indirect"),
    ];
    on_lesser_opengl(&variables, |dots| {
        refuses_buffers(dots, "no indirect draws")
    });
}

/// WebGL2 is this version. Mesa falls back on it when it has no core profile.
#[test]
fn opengl_es_3_0_draws_base_vertices_from_slices() {
    let variables = [
        ("MESA_GLES_VERSION_OVERRIDE", "3.0"),
        ("MESA_GL_VERSION_OVERRIDE", "2.1"),
    ];
    on_lesser_opengl(&variables, |dots| {
        let rows = |fallback, base_vertex| {
            let options = PortableOptions::new(IndexFormat::Uint32).with_fallback(fallback);
            let (pipeline, mut prepared) = (
                create(dots, points(Restart::Off), options),
                Prepared::default(),
            );
            let draws = [Draw::new(0..2, base_vertex, 0..1)];
            let rows = draw(
                dots,
                &mut prepared,
                &pipeline,
                Batch::new(Indices::Uint32(&[2, 5]), Draws::Direct(&draws)),
            )?;
            Ok((prepared.route(), rows.concat()))
        };
        assert_eq!(rows(Fallback::Allow, 0), Ok((Route::Native, vec![2, 5])));
        assert_eq!(rows(Fallback::Allow, -2), Ok((Route::Cpu, vec![0, 3])));
        assert_eq!(rows(Fallback::Force, 1), Ok((Route::Cpu, vec![3, 6])));
        assert!(matches!(
            rows(Fallback::Forbid, 1),
            Err(DrawError::DriverDefect { field: "draws", .. })
        ));
        refuses_buffers(dots, "max_storage_buffers_per_shader_stage");
    });
}
