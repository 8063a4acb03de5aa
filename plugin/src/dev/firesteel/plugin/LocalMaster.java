package dev.firesteel.plugin;

import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.spark.SparkConf;
import org.apache.spark.SparkContext;
import org.apache.spark.scheduler.SchedulerBackend;
import org.apache.spark.scheduler.TaskSchedulerImpl;
import org.apache.spark.scheduler.local.LocalSchedulerBackend;
import org.apache.spark.util.SystemClock;

/** Spark 4's way to run a whole application in the driver's pod: {@code spark.kubernetes.driver.master=local[N]}. */
public final class LocalMaster {
    static final String KEY = "spark.kubernetes.driver.master";
    private static final Pattern FORM = Pattern.compile("local(?:\\[(\\*|\\d{1,9})(?:\\s*,\\s*(\\d{1,9}))?\\])?");

    private final int threads;
    private final int maxFailures;

    private LocalMaster(String threads, String maxFailures) {
        this.threads = threads == null ? 1
            : threads.equals("*") ? Runtime.getRuntime().availableProcessors() : Integer.parseInt(threads);
        this.maxFailures = maxFailures == null ? 1 : Integer.parseInt(maxFailures);
    }

    /** Null unless the conf asks for it. */
    public static LocalMaster of(SparkConf conf) {
        Matcher master = FORM.matcher(conf.get(KEY, ""));
        return master.matches() ? new LocalMaster(master.group(1), master.group(2)) : null;
    }

    public TaskSchedulerImpl scheduler(SparkContext spark) {
        return new TaskSchedulerImpl(spark, maxFailures, true, new SystemClock());
    }

    public SchedulerBackend backend(TaskSchedulerImpl scheduler) {
        SparkConf conf = scheduler.conf();
        return new LocalSchedulerBackend(conf, scheduler, threads) {
            @Override
            public String applicationId() {
                return conf.get("spark.app.id", super.applicationId());
            }
        };
    }
}
