//! Connect servers that sleep, wake and wait for their queries.

use serde_json::{Value, json};

use crate::api::{PendingEdit, State};
use crate::lifecycle::Request;
use crate::pods::Kind;
use crate::simulation::Simulation;
use crate::simulation::lasting::Lasting;

fn serving(changes: Value) -> Simulation {
    let mut world = Simulation::new(1);
    world.apply_server(changes);
    world.reach("server", State::Running, 10);
    world.run_for(5);
    world
}

fn is_asleep(world: &Simulation) -> bool {
    world.server.pods.is_empty() && world.leads_to_operator()
}

fn is_awake(world: &Simulation) -> bool {
    world.state("server") == State::Running && !world.has_slice() && world.outbox.listeners.is_empty()
}

#[test]
fn a_server_sleeps_only_when_idle_and_one_client_or_ten_start_one_server() {
    let mut world = serving(json!({"idleTimeoutSeconds": 60}));
    world.run_queries(1);
    world.run_for(600);
    assert!(is_awake(&world));

    world.run_queries(0);
    world.run_for(55);
    assert!(is_awake(&world));
    world.run_until(20, is_asleep);
    world.run_for(30);
    let writes = world.server.writes;
    world.run_for(3600);
    assert_eq!(world.server.writes, writes);

    for _ in 0..10 {
        assert!(world.connect_to_operator());
    }
    world.run_until(40, is_awake);
    assert_eq!(world.drivers_of("server"), 2);
}

#[test]
fn a_sleeping_servers_slice_comes_back_after_a_late_or_a_strangers_deletion() {
    for (asleep_for, back_within) in [(3, 10), (3600, 305)] {
        let mut world = serving(json!({"idleTimeoutSeconds": 60}));
        world.run_until(80, |world| world.leads_to_operator());
        world.run_for(asleep_for);
        world.server.objects.retain(|(kind, _), _| *kind != Kind::EndpointSlice);
        world.run_until(back_within, Simulation::leads_to_operator);
        assert_eq!(world.drivers_of("server"), 1);
        assert!(world.connect_to_operator());
        world.run_until(60, is_awake);
    }
}

#[test]
fn a_server_sleeps_and_wakes_whichever_write_a_crash_follows() {
    for writes in 1..25 {
        let mut world = serving(json!({"idleTimeoutSeconds": 100}));
        world.crash_after = Some(writes);
        world.run_until(300, is_asleep);
        // A client whose connection breaks comes again.
        for _ in 0..40 {
            world.connect_to_operator();
            world.run_for(1);
        }
        world.run_until(40, is_awake);
        assert_eq!(world.drivers_of("server"), 2, "a crash after {writes} writes");
    }
}

#[test]
fn a_server_whose_clients_could_not_be_held_stays_awake_and_says_why() {
    let mut world = serving(json!({"idleTimeoutSeconds": 60}));
    world.server.refused_kind = Some(Kind::EndpointSlice);
    world.run_for(3600);
    assert_eq!((world.state("server"), world.drivers_of("server")), (State::Running, 1));
    assert!(world.status("server").warnings.iter().any(|warning| warning.contains("stays awake")));

    world.server.refused_kind = None;
    world.run_until(400, is_asleep);
    assert!(world.status("server").warnings.iter().all(|warning| !warning.contains("stays awake")));
}

#[test]
fn a_server_that_the_operator_cannot_ask_neither_sleeps_nor_takes_an_edit_for_idle() {
    let mut world = serving(json!({"idleTimeoutSeconds": 60, "updatePolicy": "WhenIdle"}));
    world.server.lasting.push(Lasting::LinkBlocked);
    world.run_for(5);
    world.edit("server", json!({"server": {"memory": "2g"}}));
    world.run_for(3000);
    assert_eq!((world.state("server"), world.drivers_of("server")), (State::Running, 1));
}

#[test]
fn a_suspended_server_wakes_for_no_client_and_keeps_its_service() {
    let mut world = serving(json!({"idleTimeoutSeconds": 60}));
    let service = |world: &Simulation| world.server.objects[&(Kind::Service, "server-server".into())].uid.clone();
    let before = service(&world);
    world.run_until(90, is_asleep);

    world.edit("server", json!({"suspend": true}));
    world.run_for(30);
    assert!(!world.has_slice() && !world.connect_to_operator() && world.server.pods.is_empty());

    world.edit("server", json!({"suspend": false, "server": {"memory": "2g"}}));
    world.run_until(30, is_awake);
    assert_eq!(service(&world), before);
}

#[test]
fn an_edit_waits_for_the_queries_to_end_or_for_its_deadline_also_across_a_crash() {
    for (ends, seconds) in [(true, 20), (false, 220)] {
        let mut world = serving(json!({"updatePolicy": "WhenIdle", "updateDeadlineSeconds": 600}));
        world.run_queries(2);
        world.run_for(10);
        world.edit("server", json!({"server": {"memory": "2g"}}));
        world.run_for(200);
        world.crash(5_000);
        world.run_for(200);
        let status = world.status("server");
        assert_eq!(status.pending_edit.as_ref().unwrap().reason, PendingEdit::WAITING_FOR_IDLE);
        assert_eq!((status.connect.unwrap().running_queries, world.drivers_of("server")), (2, 1));

        if ends {
            world.run_queries(0);
        }
        world.run_until(seconds, |world| world.drivers_of("server") == 2);
    }
}

/// Two servers sleep on the operator's two ports, and a third would like to.
fn with_ports_taken() -> Simulation {
    let mut world = serving(json!({"idleTimeoutSeconds": 10}));
    world.apply_named_server("second", json!({"idleTimeoutSeconds": 10}));
    world.run_until(90, |world| world.outbox.listeners.len() == 2 && world.server.pods.is_empty());
    world
}

#[test]
fn the_port_of_a_server_that_is_no_longer_served_goes_to_no_other_before_its_slice_is_deleted() {
    let mut world = with_ports_taken();
    world.server.lasting.push(Lasting::ObjectDeletesFail);
    let leaving = world.server.customs["server"].stored.identity.clone();
    world.controller.as_mut().unwrap().remove(&leaving, &mut world.outbox);
    world.apply_named_server("third", json!({"idleTimeoutSeconds": 10}));
    world.run_for(3600);
    assert_eq!(world.state("third"), State::Running);
    assert!(world.status("third").warnings.iter().any(|warning| warning.contains("no port is left")));

    world.server.lasting.clear();
    world.run_until(400, |world| world.state("third") == State::Suspended);
    assert!(!world.server.objects.contains_key(&(Kind::EndpointSlice, "server-server-wake".into())));
}

#[test]
fn a_new_leader_at_the_same_address_gives_no_stored_port_to_another_server() {
    let mut world = with_ports_taken();
    let ports =
        |world: &Simulation| ["server", "second"].map(|it| world.status(it).ledger().sleep.as_ref().unwrap().port);
    let before = ports(&world);
    world.apply_named_server("another", json!({"idleTimeoutSeconds": 10}));
    world.run_for(60);

    world.crash(1000);
    world.run_for(60);

    assert_eq!((ports(&world), world.state("another")), (before, State::Running));
}

#[test]
fn a_slice_whose_deletion_is_refused_keeps_its_port_and_the_status_says_so() {
    let mut world = serving(json!({"idleTimeoutSeconds": 60}));
    world.run_until(90, is_asleep);
    world.server.refuses =
        Some(|it| matches!(it, Request::Remove { kind: Kind::EndpointSlice, .. }).then_some((403, "no")));
    world.edit("server", json!({"idleTimeoutSeconds": null}));
    world.run_for(3600);
    assert!(world.state("server") == State::Running && world.leads_to_operator());
    assert!(world.status("server").waiting.as_ref().unwrap().message.contains("delete EndpointSlice"));

    world.server.refuses = None;
    world.run_until(60, is_awake);
}

#[test]
fn an_exposed_server_sleeps_on_a_port_that_is_open_to_all() {
    let exposed = json!({"authentication": "None", "service": {"spec": {"type": "NodePort"}}});
    let mut world = serving(json!({"idleTimeoutSeconds": 10, "server": exposed}));
    world.run_until(90, is_asleep);
    assert!((23000..24000).contains(&world.status("server").ledger().sleep.as_ref().unwrap().port));
}
