//! What a launch checks and keeps without being asked: network policies, the plugin, publishing, and named claims.

use super::*;
use crate::lifecycle::Request;
use crate::pods::Kind;
use crate::simulation::lasting::Lasting;

fn driver_policy(world: &Simulation) -> Option<&str> {
    world.server.pods["job-driver"].pod.network_policy.as_deref()
}

#[test]
fn no_driver_starts_while_its_network_policy_is_refused() {
    let mut world = submit(json!({"restartPolicy": {"type": "Always"}}));
    world.server.refuses = Some(|it| matches!(it, Request::EnsureNetworkPolicy { .. }).then_some((403, "forbidden")));
    world.run_for(3600);
    assert_eq!(world.drivers_of("job"), 0);
    let status = world.status("job");
    let cause = status.failure.as_ref().or(status.waiting.as_ref()).unwrap();
    assert!(cause.message.contains("networkPolicy.enable"), "{cause:?}");

    world.server.refuses = None;
    world.reach("job", State::Running, 400);
    assert_eq!(driver_policy(&world), Some("00000000.u4040-4056.c15002"));
    assert_eq!(world.status("job").network_policy, "firesteel-00000000.u4040-4056.c15002");
}

#[test]
fn a_namespaces_own_policy_is_not_widened_by_ours() {
    let mut world = submit(json!({}));
    world.server.has_own_policy = true;
    world.reach("job", State::Running, 10);
    assert_eq!((driver_policy(&world), world.server.network_policies.len()), (None, 0));
}

#[test]
fn a_running_driver_follows_another_installation_and_the_end_of_the_policies() {
    let mut world = running(json!({}));
    world.options.pods.network.installation = "abcdef01".into();
    world.crash(1000);
    world.run_for(5);
    assert_eq!(driver_policy(&world), Some("abcdef01.u4040-4056.c15002"));
    assert!(world.server.network_policies.contains("firesteel-abcdef01.u4040-4056.c15002"));

    world.options.pods.network.enabled = false;
    world.crash(1000);
    world.run_for(5);
    assert_eq!((driver_policy(&world), world.drivers_of("job")), (None, 1));
}

#[test]
fn no_driver_loads_a_strangers_plugin() {
    let mut world = submit(json!({}));
    world.server.has_foreign_plugin = true;
    world.run_for(600);
    assert_eq!((waiting(&world).0, world.drivers_of("job")), ("NameTaken", 0));
    assert!(waiting(&world).1.contains("ConfigMap firesteel-plugin-"));

    world.server.has_foreign_plugin = false;
    world.reach("job", State::Running, 30);
}

#[test]
fn a_driver_that_has_not_started_is_stopped_if_its_plugin_is_replaced() {
    let mut world = submit(json!({}));
    world.server.lasting = vec![Lasting::PodsNeverStart];
    world.reach("job", State::Submitted, 10);

    world.server.has_foreign_plugin = true;
    world.reach("job", State::Failed, 60);

    assert_eq!(world.status("job").failure.as_ref().unwrap().reason, "NameTaken");
    world.run_until(60, |world| world.server.pods.values().all(|it| !it.pod.is_live()));
}

#[test]
fn a_host_that_is_not_allowed_fails_a_launch_and_a_schedule_and_stops_no_running_job() {
    let publish = json!({"driverIngressOptions": [{"servicePort": 9000, "ingressURLFormat": "a.example.com"}]});
    let failure = submit(publish.clone()).reach("job", State::Failed, 10).failure.unwrap();
    assert!(failure.message.contains("controller.publishing.hosts"), "{failure:?}");

    let mut world = scheduled(json!({"template": publish}), &[]);
    world.run_for(5);
    assert!(schedule_status(&world).reason.contains("controller.publishing.hosts"));

    let mut world = running(json!({}));
    world.edit("job", publish);
    world.run_for(60);
    assert_eq!((world.state("job"), world.drivers_of("job")), (State::Running, 1));
    assert!(world.status("job").pending_edit.as_ref().unwrap().message.contains("controller.publishing.hosts"));
}

fn with_claims() -> Value {
    let volumes = [("driver", "kept", "checkpoints"), ("driver", "scratch", "OnDemand"), ("executor", "own", "cache")];
    let settings = volumes.into_iter().flat_map(|(role, volume, claim)| {
        let values = [("options.claimName", claim), ("options.storageClass", "fast"), ("options.sizeLimit", "1Gi")];
        let values = values.map(|(key, value)| (key, value.to_owned())).into_iter();
        values.chain([("mount.path", format!("/{volume}"))]).map(move |(key, value)| {
            (format!("spark.kubernetes.{role}.volumes.persistentVolumeClaim.{volume}.{key}"), json!(value))
        })
    });
    json!({"arguments": ["pause:20", "exit:0"], "sparkConf": settings.collect::<serde_json::Map<_, _>>()})
}

fn claims(world: &Simulation) -> Vec<(String, String)> {
    let all = world.server.objects.iter().filter(|((kind, _), _)| *kind == Kind::PersistentVolumeClaim);
    all.map(|((_, name), claim)| (name.clone(), claim.uid.to_string())).collect()
}

#[test]
fn a_named_claim_outlives_each_attempt_and_goes_with_its_application() {
    let mut world = submit(with_claims());
    world.run_until(20, |world| claims(world).len() == 3);
    let named = claims(&world)[..2].to_vec();

    world.edit("job", json!({"image": "newer"}));
    world.run_until(60, |world| world.drivers_of("job") == 2);
    world.reach("job", State::Completed, 120);
    world.run_for(60);
    assert_eq!(claims(&world), named);

    world.server.delete_custom("job");
    world.run_for(60);
    assert_eq!(claims(&world), []);
}

#[test]
fn the_runs_of_a_schedule_share_its_named_claim() {
    let mut world = scheduled(json!({"template": with_claims(), "concurrencyPolicy": "Forbid"}), &[]);
    world.run_until(90, |world| claims(world).len() == 3);
    let named = claims(&world)[..2].to_vec();

    world.run_for(600);

    assert!(world.invariants.runs() > 5 && schedule_status(&world).past_failed_run_names.is_empty());
    assert_eq!(claims(&world)[..2], named);
}
