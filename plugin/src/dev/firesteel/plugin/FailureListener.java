package dev.firesteel.plugin;

import java.util.Collections;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.apache.spark.SparkContext;
import org.apache.spark.TaskFailedReason;
import org.apache.spark.scheduler.JobFailed;
import org.apache.spark.scheduler.SparkListener;
import org.apache.spark.scheduler.SparkListenerApplicationEnd;
import org.apache.spark.scheduler.SparkListenerJobEnd;
import org.apache.spark.scheduler.SparkListenerJobStart;
import org.apache.spark.scheduler.SparkListenerStageCompleted;
import org.apache.spark.scheduler.SparkListenerTaskEnd;
import org.apache.spark.util.Utils;

/** Keeps the stack traces of the last job that failed, and of an exception that ends the main thread. */
final class FailureListener extends SparkListener {
    private static final int FRAMES_PER_EXCEPTION = 30;
    private static final int HALF_TRACE_LIMIT = 8 << 10;
    private static final long EVENTS_WAIT_MILLIS = 500;

    private static volatile Map<String, Object> failedJob = Collections.emptyMap();
    private static volatile String uncaught;
    private static volatile FailureListener current;

    private final CountDownLatch ended = new CountDownLatch(1);
    private SparkListenerTaskEnd lastFailedTask;
    /** That task, once its stage has been given up. */
    private SparkListenerTaskEnd fatalTask;
    private int lastJob = -1;
    /** A job with a higher id was started after the failure, so its success shows that the program has gone on. */
    private int lastJobAtFailure = -1;

    private FailureListener() {}

    static void listenTo(SparkContext spark) {
        Thread thread = Thread.currentThread();
        if (current == null && thread.getName().equals("main")) {
            Thread.UncaughtExceptionHandler usual = thread.getUncaughtExceptionHandler();
            thread.setUncaughtExceptionHandler((main, failure) -> {
                usual.uncaughtException(main, failure);
                uncaught = shorten(Utils.exceptionString(failure));
                Link.flush();
            });
        }
        current = new FailureListener();
        Listeners.add(spark, current);
    }

    /** Events come in order. Once the end of the context has come, so has any failure before it. */
    static void awaitEvents() {
        try {
            if (current != null) {
                current.ended.await(EVENTS_WAIT_MILLIS, TimeUnit.MILLISECONDS);
            }
        } catch (InterruptedException interrupted) {
            Thread.currentThread().interrupt();
        }
    }

    static Map<String, Object> describe() {
        Map<String, Object> failure = new HashMap<>(failedJob);
        if (uncaught != null) {
            failure.put("uncaught", uncaught);
        }
        return failure;
    }

    @Override
    public void onJobStart(SparkListenerJobStart job) {
        lastJob = Math.max(lastJob, job.jobId());
        Secrets.noteSession();
    }

    @Override
    public void onTaskEnd(SparkListenerTaskEnd task) {
        if (task.reason() instanceof TaskFailedReason && ((TaskFailedReason) task.reason()).countTowardsTaskFailures()
                && !task.reason().toString().equals("Resubmitted")) {
            lastFailedTask = task;
        }
    }

    @Override
    public void onStageCompleted(SparkListenerStageCompleted stage) {
        if (lastFailedTask != null && lastFailedTask.stageId() == stage.stageInfo().stageId()) {
            fatalTask = stage.stageInfo().failureReason().isDefined() ? lastFailedTask : null;
            lastFailedTask = null;
        }
    }

    @Override
    public void onJobEnd(SparkListenerJobEnd job) {
        if (job.jobResult() instanceof JobFailed) {
            Exception failure = ((JobFailed) job.jobResult()).exception();
            // Spark cancels a query's other jobs when one fails.
            if (!String.valueOf(failure.getMessage()).matches("(?s)[^\n]*Job \\d+ cancelled.*")) {
                failedJob = describe(failure, fatalTask);
                lastJobAtFailure = lastJob;
                Link.changed(ReportThrottle.SOON);
            }
        } else if (job.jobId() > lastJobAtFailure) {
            failedJob = Collections.emptyMap();
        }
        fatalTask = null;
    }

    @Override
    public void onApplicationEnd(SparkListenerApplicationEnd event) {
        ended.countDown();
    }

    private static Map<String, Object> describe(Exception failure, SparkListenerTaskEnd task) {
        Map<String, Object> job = new HashMap<>();
        if (task == null) {
            job.put("error", shorten(Utils.exceptionString(failure)));
            return job;
        }
        job.put("error", shorten(((TaskFailedReason) task.reason()).toErrorString()));
        job.put("stage", task.stageId());
        job.put("task", task.taskInfo().index());
        if (task.taskInfo().executorId().matches("\\d{1,18}")) {
            job.put("executor", Long.parseLong(task.taskInfo().executorId()));
        }
        return job;
    }

    /**
     * Keeps the first frames of each exception, and of a trace that is still long, its start and its end. Secrets are
     * blanked first, so that no cut leaves a part of one.
     */
    private static String shorten(String trace) {
        StringBuilder kept = new StringBuilder();
        int frames = 0;
        for (String line : Secrets.blank(trace).split("\n")) {
            frames = line.startsWith("\tat ") ? frames + 1 : 0;
            if (frames <= FRAMES_PER_EXCEPTION) {
                kept.append(line, 0, Math.min(line.length(), HALF_TRACE_LIMIT / 4)).append('\n');
            }
        }
        if (kept.length() > 2 * HALF_TRACE_LIMIT) {
            kept.delete(kept.indexOf("\n", HALF_TRACE_LIMIT / 2), kept.indexOf("\n", kept.length() - HALF_TRACE_LIMIT));
        }
        return EffectiveConf.wellFormed(kept.toString());
    }
}
