//! Stops a Connect server that is idle, and starts it again for the next client.
//!
//! While it sleeps, an EndpointSlice leads its Service to a port of the operator, where clients wait. The steps are ordered
//! so that no client is refused, and so that a crash leaves no slice behind:
//!
//! 1. `ledger.sleep` is stored, the operator listens, and the slice is created. Only then is the server stopped.
//! 2. A client, an edit or the annotation `firesteel.dev/wake` starts it again.
//! 3. Once it is ready the slice is deleted, and a little later the port is closed and `ledger.sleep` is dropped.
//!
//! A server whose clients cannot be held stays awake, or wakes.

use std::net::SocketAddr;

use jiff::{SignedDuration, Timestamp};

use super::state::{Application, Phase, Sleeper};
use crate::api::{Sleep, State};
use crate::lifecycle::cache::Pod;
use crate::lifecycle::reconcile::{
    Blocked, Context, Emission, Priority, ReadyServer, Request, RequestKey, Response, WakeEvent, add_warning, ensure,
};
use crate::lifecycle::time::{doubled, seconds};
use crate::pods::{self, Admitted, GuardedPorts, Kind};

/// How long the port stays open after the slice is deleted. Nodes learn of that late, and an unanswered create of the slice
/// may still land, so it is deleted once more at the end.
const LINGER: SignedDuration = seconds(15);
/// Slices are not watched, so the operator makes sure of its own again and again. It does so often at first, when an
/// unanswered deletion of the last one may still land.
const FIRST_CHECK: SignedDuration = seconds(5);
const LONGEST_CHECK: SignedDuration = seconds(300);
const CANNOT_SLEEP: &str = "spec.idleTimeoutSeconds: the server stays awake, since ";

impl Application {
    /// Says whether the server has fallen asleep or has woken.
    pub(super) fn reconcile_sleep(&mut self, cx: &mut Context) -> bool {
        let was_asleep = self.ledger().is_asleep();
        self.review_sleep(cx);
        self.ledger().is_asleep() != was_asleep
    }

    fn review_sleep(&mut self, cx: &mut Context) {
        if self.spec.idle_timeout.is_none() && self.ledger().sleep.is_none() {
            if self.sleeper.take().is_some() {
                self.warn_of_sleep(None);
            }
            return;
        }
        let (is_ready, now) = (self.state() == State::Running, cx.pass.now);
        let sleeper = self.sleeper.get_or_insert_default();
        let has_client = std::mem::take(&mut sleeper.has_client);
        sleeper.used_at = sleeper.used_at.filter(|_| !has_client).or(Some(now)).filter(|_| is_ready);
        let has_ended =
            self.phase() == Phase::Final || self.phase() == Phase::Ending && self.ledger().retry_at.is_none();
        let is_stopped = has_ended || self.spec.suspend;
        let is_asked = self.ledger().sleep.as_ref().is_some_and(|sleep| sleep.wake_request != self.wake_request());
        if has_client || is_asked || is_stopped || self.spec.idle_timeout.is_none() {
            self.wake();
        }
        let is_idle = is_ready && self.has_been_idle(cx);
        if is_idle && self.ledger().sleep.is_none() {
            self.ledger_mut().sleep = Some(Box::default());
        }
        if self.ledger().sleep.is_none() {
            return;
        }
        if is_stopped || is_ready && !is_idle {
            return self.unroute(cx);
        }
        match self.route_to_operator(cx) {
            Ok(true) if is_idle => self.fall_asleep(cx),
            Ok(_) => {}
            Err(problem) => {
                self.warn_of_sleep(Some(&problem));
                cx.pass.wake_after(LONGEST_CHECK);
                self.wake();
            }
        }
    }

    fn wake_request(&self) -> &str {
        self.resource.requests.as_ref().map_or("", |requests| &requests.wake)
    }

    fn wake(&mut self) {
        if self.ledger().is_asleep() {
            self.ledger_mut().sleep.iter_mut().for_each(|sleep| sleep.asleep = false);
        }
    }

    /// Without a link it is not known whether a query runs.
    fn has_been_idle(&mut self, cx: &mut Context) -> bool {
        let Some((timeout, report)) = self.spec.idle_timeout.zip(self.report()) else { return false };
        let Some(clients) = report.connect else {
            self.warn_of_sleep(Some(
                "it does not report its queries; one that an earlier release started needs a restart",
            ));
            return false;
        };
        let used_at: Option<Timestamp> = self.sleeper.as_ref().and_then(|sleeper| sleeper.used_at);
        let since = clients.idle_since.zip(used_at).map(|(idle_since, used_at)| idle_since.max(used_at));
        self.ledger().exposed && since.is_some_and(|since| cx.pass.elapsed_or_wake(since, seconds(timeout.into())))
    }

    /// Says whether the Service leads to the operator now.
    fn route_to_operator(&mut self, cx: &mut Context) -> Result<bool, String> {
        let sleeper = self.sleeper.get_or_insert_default();
        (sleeper.unrouted_at, sleeper.is_removed_again) = (None, false);
        let Some(address) = sleeper.listener.clone().transpose()? else { return Ok(false) };
        if self.ledger().sleep.as_ref().is_some_and(|sleep| sleep.port != address.port()) {
            self.ledger_mut().sleep.get_or_insert_default().port = address.port();
        }
        let service = self.ledger().server_service().ok_or("its Service is not known; the CRDs may be outdated")?;
        if self.status.stored.ledger().sleep.as_ref().is_none_or(|stored| stored.port != address.port()) {
            return Ok(false);
        }
        let (slice, tag) =
            (pods::wake_endpoints(&self.resource.owner(), service, address), format!("{service}@{address}"));
        self.check_slice_when_due(&slice.name, cx);
        match ensure::object(&mut cx.pass, &slice, &tag, &[self.uid()], Priority::Launching) {
            Ok(_) => Ok(true),
            Err(Blocked::Error(cause, _) | Blocked::Waiting(cause)) => Err(cause.message),
            Err(Blocked::AwaitingResponse | Blocked::Invalid(_)) => Ok(false),
        }
    }

    /// Drops the answer that the slice exists once that is old, so that the request is sent again.
    fn check_slice_when_due(&mut self, name: &str, cx: &mut Context) {
        let key = RequestKey::Ensure(Kind::EndpointSlice, name.into());
        if !matches!(cx.pass.peek(&key), Some(Response::Done(_))) {
            return;
        }
        let (checked_at, count) = self.sleeper.get_or_insert_default().slice_checks.get_or_insert((cx.pass.now, 0));
        if cx.pass.elapsed_or_wake(*checked_at, doubled(FIRST_CHECK, *count, LONGEST_CHECK)) {
            (*checked_at, *count) = (cx.pass.now, count.saturating_add(1));
            cx.pass.forget(&key);
        }
    }

    fn fall_asleep(&mut self, cx: &mut Context) {
        let (spec, wake_request) = (self.spec.clone(), self.wake_request().to_owned());
        self.store_accepted_spec(&spec, cx);
        let sleep = self.ledger_mut().sleep.get_or_insert_default();
        **sleep = Sleep { asleep: true, port: sleep.port, wake_request };
        let message =
            "the server has been idle for spec.idleTimeoutSeconds, so it stops until a client connects".into();
        cx.pass.plan.emissions.push(Emission::Event { warning: false, reason: "SparkConnectSleeping", message });
        self.reset_attempt(State::Suspending);
        let status = &mut *self.status.desired;
        (status.failure, status.root_cause) = (None, None);
        status.ledger_mut().streak = 0;
    }

    fn unroute(&mut self, cx: &mut Context) {
        let name = pods::names::wake_endpoints(&self.resource.identity.name);
        if cx.pass.is_in_flight(&RequestKey::Ensure(Kind::EndpointSlice, name.clone())) {
            return;
        }
        let since = *self.sleeper.get_or_insert_default().unrouted_at.get_or_insert(cx.pass.now);
        let key = RequestKey::Remove(Kind::EndpointSlice, name.clone());
        let is_over = cx.pass.elapsed_or_wake(since, LINGER);
        let sleeper = self.sleeper.get_or_insert_default();
        sleeper.slice_checks = None;
        if is_over && !std::mem::replace(&mut sleeper.is_removed_again, true) {
            cx.pass.forget(&key);
        }
        // While the slice exists, its port stays this server's. `status.waiting` reports a refusal that lasts.
        let never_routed = self.status.desired.ledger().sleep.as_ref().is_some_and(|sleep| sleep.port == 0);
        let remove = || Request::Remove { kind: Kind::EndpointSlice, name };
        if (never_routed || cx.pass.request_until_done(&key, Priority::Launching, remove)) && is_over {
            **sleeper = Sleeper { used_at: sleeper.used_at, ..Sleeper::default() };
            self.ledger_mut().sleep = None;
        }
    }

    fn warn_of_sleep(&mut self, problem: Option<&str>) {
        let warning = problem.map(|problem| format!("{CANNOT_SLEEP}{problem}"));
        if self.status.desired.warnings.iter().find(|it| it.starts_with(CANNOT_SLEEP)) != warning.as_ref() {
            let warnings = &mut self.status.desired.warnings;
            warnings.retain(|it| !it.starts_with(CANNOT_SLEEP));
            warning.into_iter().for_each(|warning| add_warning(warnings, warning));
        }
    }

    /// The port in its ledger, or 0, if the operator has to hold this server's clients.
    pub fn wake_port(&self) -> Option<u16> {
        self.ledger().sleep.as_ref().map(|sleep| sleep.port)
    }

    /// Whether it has clients outside the cluster.
    pub fn is_exposed(&self) -> bool {
        self.spec.is_exposed
    }

    /// Where the clients that are held go on to.
    pub fn ready_server(&self, pods: &[&Pod]) -> Option<ReadyServer> {
        let port = self.running()?.resolved.as_ref()?.job.summary.connect_port;
        let driver = self.driver(pods).filter(|driver| driver.ready && driver.is_live())?;
        let guarded = driver.network_policy.as_deref().and_then(GuardedPorts::parse);
        let admitted = guarded.map_or(Admitted::Unknown, |ports| ports.admitted_to_connect());
        Some(ReadyServer { address: SocketAddr::new(driver.ip.as_ref()?.parse().ok()?, port), admitted })
    }

    pub fn on_wake_event(&mut self, event: WakeEvent) {
        let Some(sleeper) = &mut self.sleeper else { return };
        match event {
            WakeEvent::Listening(address) => sleeper.listener = Some(address),
            WakeEvent::PortInUse(_) => sleeper.listener = None,
            WakeEvent::ClientArrived => sleeper.has_client = true,
        }
    }
}
