//! An application's side of queues and quotas: what it claims, and how it obeys what it is granted.

use super::application::{Application, Scene, Work};
use super::kept_job::Outline;
use super::launch::Hold;
use super::run::Blueprint;
use super::{PodRole, World};
use crate::allocation::{Claim, Grant, Resources, Seat, Standing};
use crate::api::Cause;
use crate::pods::{self, ExecutorSeat};

/// Present while a queue or a quota applies to the current attempt.
pub struct Ration {
    pub claim: Claim,
    pub grant: Option<Grant>,
    /// The claim has changed since capacity was last shared.
    pub changed: bool,
}

impl Ration {
    /// What holds a running application's executors back.
    pub fn cause(&self) -> Option<Cause> {
        match &self.grant {
            Some(Grant::Admitted { cause: Some(cause), .. }) => {
                Some(Cause { role: "executor".into(), ..cause.clone() })
            }
            _ => None,
        }
    }
}

impl Application {
    fn is_rationed(&self, job: &Outline, world: &World) -> bool {
        job.queue.is_some() || world.quotas.contains_key(&self.stored.identity.namespace)
    }

    fn grant(&self) -> Option<&Grant> {
        self.ration.as_ref()?.grant.as_ref()
    }

    pub(super) fn await_admission(&self, job: &Outline, world: &World) -> Result<(), Hold> {
        match self.grant() {
            _ if !self.is_rationed(job, world) => Ok(()),
            Some(Grant::Admitted { .. }) => Ok(()),
            Some(Grant::Waiting { cause, .. }) => Err(Hold::Capacity(cause.clone())),
            None => Err(Hold::Answer),
        }
    }

    /// The most executors that it may have. Until it hears, it keeps those that it has.
    pub(super) fn ceiling(&self, job: &Outline, seats: &[Seat], world: &World) -> Option<u32> {
        match self.grant() {
            _ if !self.is_rationed(job, world) => None,
            Some(Grant::Admitted { ceiling, .. }) => *ceiling,
            Some(Grant::Waiting { .. }) | None => u32::try_from(seats.len()).ok(),
        }
    }

    pub(super) fn update_claim(&mut self, scene: &Scene) {
        let (blueprint, run) = match &self.work {
            Work::Launch(launch) => (launch.blueprint.as_ref(), None),
            Work::Run(run) => (run.blueprint.as_ref(), Some(run)),
            Work::None => (None, None),
        };
        let Some(blueprint) = blueprint.filter(|blueprint| self.is_rationed(&blueprint.job.outline, scene.world))
        else {
            self.ration = None;
            return;
        };
        let executors = run.and_then(|run| run.executors.as_ref());
        let job = executors.and_then(|executors| executors.job()).unwrap_or(&blueprint.job);
        let (driver, executor) = match &self.ration {
            Some(ration) => (ration.claim.driver, ration.claim.executor),
            None => measure(blueprint, scene.world),
        };
        let profiles =
            executors.and_then(|executors| executors.report()).into_iter().flat_map(|it| it.profiles.values());
        let shapes =
            profiles.filter_map(|request| job.executor_for(request).ok()).map(|role| Resources::of_role(&role));
        let cached = scene.pods.iter().filter(|pod| pod.role != PodRole::Driver && !pod.gone && !pod.ended).count();
        let held = u32::try_from(cached + executors.map_or(0, |executors| executors.expected())).unwrap_or(u32::MAX);
        let (outline, bounds) = (&job.outline, &job.outline.allocation);
        let (minimum, wanted) = if outline.local {
            (0, 0)
        } else if outline.managed {
            (bounds.min.max(1).min(bounds.max), executors.and_then(|it| it.wanted).unwrap_or(bounds.initial.max(held)))
        } else {
            // Spark's own back end obeys no ceiling, so what it starts with or has is all its own.
            (bounds.initial.max(held).max(1), bounds.initial.max(held).max(1))
        };
        let claim = Claim {
            namespace: self.stored.identity.namespace.to_string(),
            name: self.stored.identity.name.clone(),
            queue: outline.queue.as_deref().map(String::from),
            arrived: self.stored.created,
            standing: match (run, self.grant(), &self.work) {
                (Some(_), ..) => Standing::Running,
                (_, Some(Grant::Admitted { .. }), _) => Standing::Admitted,
                (_, _, Work::Launch(launch)) if launch.is_built() => Standing::Admitted,
                _ => Standing::Waiting,
            },
            driver,
            executor: shapes.fold(executor.max(outline.executor), Resources::max),
            minimum,
            wanted,
            held,
        };
        if self.ration.as_ref().is_none_or(|ration| ration.claim != claim) {
            let grant = self.ration.take().and_then(|ration| ration.grant);
            self.ration = Some(Box::new(Ration { claim, grant, changed: true }));
        }
    }
}

/// What the real pods request, sidecars included.
fn measure(Blueprint { job, attempt, .. }: &Blueprint, world: &World) -> (Resources, Resources) {
    let options = &world.policies.pods;
    let seat = ExecutorSeat::any(job);
    let (driver, executor) =
        (pods::launch(job, attempt, options).driver, pods::executor(job, attempt, options, &seat).pod);
    (Resources::of_pod(&driver), Resources::of_pod(&executor))
}
