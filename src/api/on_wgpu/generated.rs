//! A pipeline with generated entry points needs a bind group of this crate's beside the user's. It
//! also needs the user's override constants under the names that the edited source has for them.
//! This is the set-up that all such pipelines share.

use super::{edit, scopes, wgpu};
use crate::assembly::PipelineError;

/// The user's pipeline layout, and the first bind group that it leaves free.
#[derive(Clone, Copy)]
pub(super) struct ExtensibleLayout<'a> {
    given: &'a wgpu::PipelineLayoutDescriptor<'a>,
    pub free_group: u32,
}

impl<'a> ExtensibleLayout<'a> {
    /// The error is the cause, whose remedy is [`LEAVE_A_GROUP`].
    pub fn new(
        device: &wgpu::Device,
        given: &'a wgpu::PipelineLayoutDescriptor<'a>,
    ) -> Result<Self, String> {
        let (limit, groups) = (device.limits().max_bind_groups, given.bind_group_layouts);
        let free_group = groups
            .iter()
            .position(Option::is_none)
            .unwrap_or(groups.len()) as u32;
        if free_group >= limit {
            return Err(format!(
                "`layout` uses all {limit} of the device's bind groups"
            ));
        }
        Ok(Self { given, free_group })
    }

    /// Creates the layout with a bind group of `entries`, and with those of the user's that are kept.
    /// The error is the cause.
    pub fn extend(
        self,
        device: &wgpu::Device,
        entries: &[wgpu::BindGroupLayoutEntry],
        is_kept: impl Fn(u32) -> bool,
    ) -> Result<ExtendedLayout, String> {
        let (layout, error) = scopes::with_error_scope(device, || {
            let own_group = device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
                label: self.given.label,
                entries,
            });
            let given = (0..).zip(self.given.bind_group_layouts);
            let mut groups: Vec<_> = given
                .map(|(number, group)| group.filter(|_| is_kept(number)))
                .collect();
            groups.resize(groups.len().max(self.free_group as usize + 1), None);
            groups[self.free_group as usize] = Some(&own_group);
            let pipeline = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
                bind_group_layouts: &groups,
                ..*self.given
            });
            ExtendedLayout {
                pipeline,
                own_group,
            }
        });
        match error.map(|error| error.to_string()) {
            None => Ok(layout),
            Some(error) => Err(format!(
                "wgpu refuses `layout` with the added bind group ({})",
                error.trim_end()
            )),
        }
    }
}

pub(super) const LEAVE_A_GROUP: &str = "leave one free, or raise max_bind_groups";

pub(super) struct ExtendedLayout {
    pub pipeline: wgpu::PipelineLayout,
    pub own_group: wgpu::BindGroupLayout,
}

/// The user's WGSL with added entry points, and the values of its override constants.
pub(super) struct GeneratedModule {
    pub module: wgpu::ShaderModule,
    constants: Vec<(String, f64)>,
}

impl GeneratedModule {
    pub fn new(
        device: &wgpu::Device,
        label: Option<&str>,
        source: String,
        constants: &[(&str, f64)],
    ) -> Result<Self, PipelineError> {
        let renamed = constants
            .iter()
            .map(|&(name, value)| (edit::renamed(name).into_owned(), value));
        Ok(Self {
            module: scopes::checked_shader_module(device, label, source)?,
            constants: renamed.collect(),
        })
    }

    pub fn constants(&self) -> Vec<(&str, f64)> {
        let all = self.constants.iter();
        all.map(|(name, value)| (name.as_str(), *value)).collect()
    }
}
