package org.apache.spark.scheduler.cluster.k8s;

import dev.firesteel.plugin.Backend;
import dev.firesteel.plugin.LocalMaster;
import dev.firesteel.plugin.Scheduler;
import org.apache.spark.SparkContext;
import org.apache.spark.scheduler.ExternalClusterManager;
import org.apache.spark.scheduler.SchedulerBackend;
import org.apache.spark.scheduler.TaskScheduler;
import org.apache.spark.scheduler.TaskSchedulerImpl;

/**
 * Takes the place of Spark's class of the same name, by coming first on the class path.
 *
 * <p>A master of our own would lose all that spark-submit does for {@code k8s://}, and SparkContext refuses to start
 * when two managers accept one master.
 */
public final class KubernetesClusterManager implements ExternalClusterManager {
    @Override
    public boolean canCreate(String master) {
        return master.startsWith("k8s");
    }

    @Override
    public TaskScheduler createTaskScheduler(SparkContext spark, String master) {
        LocalMaster local = LocalMaster.of(spark.conf());
        return local == null ? new Scheduler(spark) : local.scheduler(spark);
    }

    @Override
    public SchedulerBackend createSchedulerBackend(SparkContext spark, String master, TaskScheduler scheduler) {
        LocalMaster local = LocalMaster.of(spark.conf());
        return local == null ? new Backend((Scheduler) scheduler) : local.backend((TaskSchedulerImpl) scheduler);
    }

    @Override
    public void initialize(TaskScheduler scheduler, SchedulerBackend backend) {
        ((TaskSchedulerImpl) scheduler).initialize(backend);
    }
}
