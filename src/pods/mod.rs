//! A `Job` becomes Kubernetes objects, in small steps with one concern each.
