package dev.firesteel.plugin;

import java.util.HashSet;
import java.util.Set;
import org.apache.spark.CleanerListener;
import org.apache.spark.scheduler.SparkListener;
import org.apache.spark.scheduler.SparkListenerBlockUpdated;
import org.apache.spark.scheduler.SparkListenerExecutorAdded;
import org.apache.spark.scheduler.SparkListenerExecutorMetricsUpdate;
import org.apache.spark.scheduler.SparkListenerExecutorRemoved;
import org.apache.spark.scheduler.SparkListenerJobEnd;
import org.apache.spark.scheduler.SparkListenerJobStart;
import org.apache.spark.scheduler.SparkListenerSpeculativeTaskSubmitted;
import org.apache.spark.scheduler.SparkListenerTaskEnd;
import org.apache.spark.scheduler.SparkListenerTaskStart;
import org.apache.spark.scheduler.SparkListenerUnpersistRDD;
import org.apache.spark.scheduler.SparkListenerUnschedulableTaskSetAdded;
import org.apache.spark.scheduler.SparkListenerUnschedulableTaskSetRemoved;
import org.apache.spark.scheduler.StageInfo;
import org.apache.spark.storage.BlockUpdatedInfo;

/**
 * Hears what does not pass through the task scheduler: jobs, blocks and their cleaning.
 *
 * <p>It also feeds the meter, since Spark times every event for every listener.
 */
final class Listener extends SparkListener implements CleanerListener {
    /** The place of {@code stageInfos} in its case class. The accessor returns a {@code Seq}: see {@link Scala}. */
    private static final int STAGES_OF_JOB = 2;

    private final Holdings holdings;

    Listener(Holdings holdings) {
        this.holdings = holdings;
    }

    @Override
    public void onJobStart(SparkListenerJobStart job) {
        Set<Integer> shuffles = new HashSet<>();
        for (Object stage : Scala.each((scala.collection.Iterable<?>) job.productElement(STAGES_OF_JOB))) {
            Object shuffle = Scala.orNull(((StageInfo) stage).shuffleDepId());
            if (shuffle != null) {
                shuffles.add((Integer) shuffle);
            }
        }
        holdings.jobStarted(job.jobId(), shuffles);
        Link.changed(Pace.SOON);
    }

    @Override
    public void onJobEnd(SparkListenerJobEnd job) {
        holdings.jobEnded(job.jobId());
        Link.changed(Pace.ROUTINE);
    }

    @Override
    public void onBlockUpdated(SparkListenerBlockUpdated event) {
        BlockUpdatedInfo update = event.blockUpdatedInfo();
        holdings.blockUpdated(update.blockManagerId().executorId(), update.blockId(), update.storageLevel());
        Link.changed(Pace.ROUTINE);
    }

    @Override
    public void onUnpersistRDD(SparkListenerUnpersistRDD event) {
        holdings.unpersisted(event.rddId());
        Link.changed(Pace.ROUTINE);
    }

    @Override
    public void shuffleCleaned(int shuffle) {
        holdings.shuffleCleaned(shuffle);
        Link.changed(Pace.ROUTINE);
    }

    @Override
    public void onTaskStart(SparkListenerTaskStart event) {
        Link.METER.taskStarted();
        Link.changed(Pace.ROUTINE);
    }

    @Override
    public void onTaskEnd(SparkListenerTaskEnd event) {
        Link.METER.taskEnded(event);
    }

    @Override
    public void onExecutorAdded(SparkListenerExecutorAdded event) {
        Link.METER.executorAdded(event);
        Link.changed(Pace.AT_ONCE);
    }

    @Override
    public void onExecutorRemoved(SparkListenerExecutorRemoved event) {
        Link.METER.executorRemoved(event);
    }

    @Override
    public void onExecutorMetricsUpdate(SparkListenerExecutorMetricsUpdate event) {
        Link.METER.metricsUpdated(event);
    }

    @Override
    public void onSpeculativeTaskSubmitted(SparkListenerSpeculativeTaskSubmitted event) {
        Link.changed(Pace.SOON);
    }

    @Override
    public void onUnschedulableTaskSetAdded(SparkListenerUnschedulableTaskSetAdded event) {
        Link.changed(Pace.SOON);
    }

    @Override
    public void onUnschedulableTaskSetRemoved(SparkListenerUnschedulableTaskSetRemoved event) {
        Link.changed(Pace.SOON);
    }

    @Override
    public void rddCleaned(int rdd) {}

    @Override
    public void broadcastCleaned(long broadcast) {}

    @Override
    public void accumCleaned(long accumulator) {}

    @Override
    public void checkpointCleaned(long rdd) {}
}
