//! Spawning a glTF scene panics unless its types are registered, which Bevy leaves to its feature
//! `reflect_auto_register`. Both plugins register them where that feature is off.

use bevy::prelude::*;

pub(crate) fn register(app: &App) {
    if let Some(registry) = app.world().get_resource::<AppTypeRegistry>()
        && !registry
            .read()
            .contains(std::any::TypeId::of::<Transform>())
    {
        registry.write().register_derived_types();
    }
}
