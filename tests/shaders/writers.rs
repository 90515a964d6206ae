//! Each major's naga, behind one signature.

#[derive(Clone, Copy, Debug)]
pub enum Language {
    Msl,
    Hlsl,
    Glsl430,
    GlslEs310,
}

pub enum Stage {
    Vertex,
    Fragment,
    Compute,
}

/// An entry point, with the name that it has in that text.
pub struct Written {
    pub name: String,
    pub stage: Stage,
    pub text: String,
}

type Writer = fn(&str, Language) -> Result<Vec<Written>, Box<dyn std::error::Error>>;

/// Writes each entry point of a module by itself, as wgpu does. naga makes up the bindings.
macro_rules! writer {
    ($naga:ident) => {
        |source, language| {
            use $naga::back::pipeline_constants::process_overrides;
            use $naga::back::{PipelineConstants, glsl, hlsl, msl};
            use $naga::valid::{Capabilities, ValidationFlags, Validator};

            let module = $naga::front::wgsl::parse_str(source)
                .map_err(|error| error.emit_to_string(source))?;
            let info = Validator::new(ValidationFlags::all(), Capabilities::default())
                .validate(&module)
                .map_err(|error| error.emit_to_string(source))?;
            // naga writes both arms of a branch on an override, so one value does for all.
            let constants: PipelineConstants = (module.overrides.iter())
                .filter(|(_, constant)| constant.init.is_none())
                .map(|(_, constant)| (constant.name.clone().unwrap(), 2.0))
                .collect();
            let mut written = Vec::new();
            for entry in &module.entry_points {
                let only = Some((entry.stage, &entry.name[..]));
                let (module, info) = process_overrides(&module, &info, only, &constants)?;
                let mut text = String::new();
                let name = match language {
                    Language::Msl => {
                        let options = msl::Options {
                            lang_version: (2, 0),
                            ..Default::default()
                        };
                        let made =
                            msl::write_string(&module, &info, &options, &Default::default())?;
                        text = made.0;
                        made.1.entry_point_names[0].clone()?
                    }
                    Language::Hlsl => {
                        let options = hlsl::Options {
                            // The first vertex and instance, in a space that no group has.
                            special_constants_binding: Some(hlsl::BindTarget {
                                space: 9,
                                ..Default::default()
                            }),
                            ..Default::default()
                        };
                        let pipeline = Default::default();
                        let mut writer = hlsl::Writer::new(&mut text, &options, &pipeline);
                        writer.write(&module, &info, None)?.entry_point_names[0].clone()?
                    }
                    Language::Glsl430 | Language::GlslEs310 => {
                        let options = glsl::Options {
                            version: match language {
                                Language::Glsl430 => glsl::Version::Desktop(430),
                                _ => glsl::Version::new_gles(310),
                            },
                            ..Default::default()
                        };
                        let pipeline = glsl::PipelineOptions {
                            shader_stage: entry.stage,
                            entry_point: entry.name.clone(),
                            multiview: None,
                        };
                        let checks = Default::default();
                        glsl::Writer::new(&mut text, &module, &info, &options, &pipeline, checks)?
                            .write()?;
                        entry.name.clone()
                    }
                };
                let stage = match entry.stage {
                    $naga::ShaderStage::Vertex => Stage::Vertex,
                    $naga::ShaderStage::Fragment => Stage::Fragment,
                    _ => Stage::Compute,
                };
                written.push(Written { name, stage, text });
            }
            Ok(written)
        }
    };
}

pub const MAJORS: [(&str, Writer); 3] = [
    ("29", writer!(naga_29)),
    ("30", writer!(naga_30)),
    ("31", writer!(naga)),
];
