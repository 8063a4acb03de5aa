//! Chooses how and when to dial a driver next. There are two ways, and the plugin listens on one of two ports.
//!
//! The likeliest route is tried often. The others are tried now and then, because a refusal does not tell a plugin that
//! is still starting from one on the other port, or from a NetworkPolicy that rejects connections.

use std::time::Duration;

use tokio::time::Instant;

use super::LinkMode;

/// Most drivers listen by then, and are never dialled in any other way.
const OTHERS_AFTER: Duration = Duration::from_secs(10);
/// For the usual port when the application uses it. Only a plugin of the first release can be there.
const UNLIKELY_AFTER: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Route {
    /// Through the API server, and not by the pod's address.
    pub forwarded: bool,
    pub spare_port: bool,
}

/// How a try ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    NothingListens,
    /// No connection could be made in this way.
    Unreachable,
    /// Something listens, but it is not this attempt's plugin.
    NotThePlugin,
    /// The link was up, and has broken.
    WasUp,
}

pub struct Routes {
    /// Each route and when it is due, the likeliest first.
    due: Vec<(Route, Instant)>,
    /// Since when the link has been down.
    since: Instant,
    /// When the likeliest route was last tried.
    last_try: Instant,
}

impl Routes {
    pub fn new(mode: LinkMode, spare_port: bool, now: Instant) -> Self {
        let ways: &[bool] = match mode {
            LinkMode::Auto => &[false, true],
            LinkMode::Direct => &[false],
            LinkMode::PortForward => &[true],
        };
        let ports = [(spare_port, OTHERS_AFTER), (!spare_port, if spare_port { UNLIKELY_AFTER } else { OTHERS_AFTER })];
        let routes = ports.into_iter().flat_map(|(spare_port, wait)| {
            ways.iter().map(move |&forwarded| (Route { forwarded, spare_port }, now + wait))
        });
        let mut due: Vec<_> = routes.collect();
        due[0].1 = now;
        Self { due, since: now, last_try: now }
    }

    /// The route to try next, and when. The others are tried only right after the likeliest, so that a port-forward is
    /// seldom the first to find a plugin that has just begun to listen.
    pub fn next(&self) -> (Route, Instant) {
        self.due[1..].iter().copied().find(|(_, due)| *due <= self.last_try).unwrap_or(self.due[0])
    }

    pub fn record(&mut self, route: Route, outcome: Outcome, now: Instant) {
        let was_likeliest = self.due[0].0 == route;
        if was_likeliest {
            self.last_try = now;
        }
        let likeliest = match outcome {
            Outcome::WasUp => {
                self.since = now;
                self.due.iter_mut().for_each(|(_, due)| *due = now + OTHERS_AFTER);
                route
            }
            Outcome::Unreachable if was_likeliest => Route { forwarded: !route.forwarded, ..route },
            Outcome::NotThePlugin if was_likeliest => Route { spare_port: !route.spare_port, ..route },
            _ => self.due[0].0,
        };
        let position = self.due.iter().position(|(route, _)| *route == likeliest).unwrap_or(0);
        self.due[..=position].rotate_right(1);
        let down_for = now - self.since;
        for (index, (other, due)) in self.due.iter_mut().enumerate() {
            let pause = if index == 0 && (position > 0 || *other == route) {
                // Executors wait for the first report, so a driver that is starting is tried often.
                let least = if other.forwarded || outcome == Outcome::NotThePlugin { 1000 } else { 100 };
                (down_for / 30).clamp(Duration::from_millis(least), Duration::from_secs(3))
            } else if *other == route {
                (down_for / 4).clamp(Duration::from_secs(3), Duration::from_secs(30))
            } else {
                continue;
            };
            *due = now + pause.mul_f32(0.75 + fastrand::f32() / 2.0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const DIRECT: Route = Route { forwarded: false, spare_port: false };
    const FORWARDED: Route = Route { forwarded: true, spare_port: false };
    const SPARE: Route = Route { forwarded: false, spare_port: true };

    /// Dials until a route works, and gives the seconds that took and every try before it.
    fn dial(mode: LinkMode, spare_port: bool, world: impl Fn(Route, u64) -> Option<Outcome>) -> (u64, Vec<Route>) {
        let (start, mut tried) = (Instant::now(), Vec::new());
        let (mut routes, mut now) = (Routes::new(mode, spare_port, start), start);
        loop {
            let (route, due) = routes.next();
            now = now.max(due);
            let seconds = (now - start).as_secs();
            let Some(outcome) = world(route, seconds).filter(|_| seconds < 3600) else { return (seconds, tried) };
            tried.push(route);
            routes.record(route, outcome, now);
        }
    }

    #[test]
    fn a_driver_that_starts_in_time_is_dialled_in_one_way_only() {
        let starting = |_, seconds| (seconds < 8).then_some(Outcome::NothingListens);
        for (spare_port, route) in [(false, DIRECT), (true, SPARE)] {
            let (seconds, tried) = dial(LinkMode::Auto, spare_port, starting);
            assert!(seconds == 8 && tried.iter().all(|other| *other == route));
        }
    }

    #[test]
    fn whichever_route_works_is_found_whatever_the_others_do() {
        let failures = [Outcome::NothingListens, Outcome::Unreachable, Outcome::NotThePlugin];
        for open in [DIRECT, FORWARDED, SPARE, Route { forwarded: true, spare_port: true }] {
            for (failure, listens_at) in failures.into_iter().flat_map(|failure| [(failure, 0), (failure, 600)]) {
                let world = |route, seconds| (route != open || seconds < listens_at).then_some(failure);
                let (seconds, _) = dial(LinkMode::Auto, false, world);
                assert!(
                    seconds <= listens_at + if listens_at == 0 { 12 } else { 45 },
                    "{open:?} {failure:?}: {seconds} s"
                );
            }
        }
    }

    #[test]
    fn a_driver_that_never_listens_costs_few_port_forwards_and_none_if_they_are_off() {
        let forwards = |mode| {
            let (_, tried) = dial(mode, false, |_, _| Some(Outcome::NothingListens));
            tried.iter().filter(|route| route.forwarded).count()
        };
        assert!((200..300).contains(&forwards(LinkMode::Auto)));
        assert_eq!(forwards(LinkMode::Direct), 0);
    }
}
