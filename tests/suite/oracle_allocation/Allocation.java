import java.io.PrintStream;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.TreeMap;
import java.util.function.Consumer;
import org.apache.logging.log4j.Level;
import org.apache.logging.log4j.core.config.Configurator;
import org.apache.spark.*;
import org.apache.spark.resource.*;
import org.apache.spark.scheduler.*;
import org.apache.spark.scheduler.cluster.ExecutorInfo;
import org.apache.spark.storage.*;
import org.apache.spark.util.ManualClock;
import scala.Option;
import scala.collection.immutable.Map$;
import scala.collection.immutable.Nil$;

/**
 * Plays a script of scheduler events to Spark's ExecutorAllocationManager, which runs every 100 ms on a manual clock,
 * and writes each change of its targets and each removal.
 */
public final class Allocation {
    private final ManualClock clock = new ManualClock();
    private final ExecutorAllocationManager manager;
    /** Spark's id of each of the script's two resource profiles. */
    private final int[] profiles = new int[2];
    private final Map<Integer, StageInfo> stages = new HashMap<>();
    private final List<String> killed = new ArrayList<>();
    private final PrintStream out;
    private String lastTargets = "";
    private long tick;

    public static void main(String[] arguments) throws Exception {
        new SparkConf().log();
        Configurator.setRootLevel(Level.ERROR);
        try (PrintStream out = new PrintStream(arguments[1])) {
            Allocation trace = null;
            for (String line : Files.readAllLines(Path.of(arguments[0]))) {
                String[] words = line.split(" ");
                if (words[0].equals("trace")) {
                    out.println("trace");
                    trace = new Allocation(words, out);
                } else {
                    trace.runUntil(Long.parseLong(words[0]));
                    trace.play(words[1], Arrays.stream(words).skip(2).mapToInt(Integer::parseInt).toArray());
                }
            }
        }
    }

    private Allocation(String[] words, PrintStream out) {
        this.out = out;
        SparkConf conf = new SparkConf(false).setMaster("k8s://oracle").set("spark.dynamicAllocation.enabled", "true");
        Arrays.stream(words).skip(2).map(pair -> pair.split("=")).forEach(pair -> conf.set(pair[0], pair[1]));
        ResourceProfile$.MODULE$.clearDefaultProfile();
        LiveListenerBus bus = new LiveListenerBus(conf);
        ResourceProfileManager known = new ResourceProfileManager(conf, bus);
        ResourceProfile other = new ResourceProfileBuilder()
            .require(new ExecutorResourceRequests().cores(Integer.parseInt(words[1])))
            .require(new TaskResourceRequests().cpus(1))
            .build();
        known.addResourceProfile(other);
        profiles[1] = other.id();
        manager = new ExecutorAllocationManager(client(), bus, conf, Option.empty(), clock, known, false);
    }

    /** A cluster that grants every request. It is a proxy because the signatures differ between Scala versions. */
    private ExecutorAllocationClient client() {
        Class<?>[] types = {ExecutorAllocationClient.class};
        return (ExecutorAllocationClient) Proxy.newProxyInstance(types[0].getClassLoader(), types, (self, method, given) -> {
            if (method.getName().equals("killExecutors")) {
                killed.addAll(List.of(((scala.collection.Iterable<?>) given[0]).mkString(",").split(",")));
                return given[0];
            }
            if (List.of("requestTotalExecutors", "isExecutorActive").contains(method.getName())) {
                return true;
            }
            throw new UnsupportedOperationException(method.getName());
        });
    }

    /** Runs every tick before `end`. The events of a tick come before its run. */
    private void runUntil(long end) {
        for (; tick < end; tick++, clock.advance(100)) {
            manager.org$apache$spark$ExecutorAllocationManager$$schedule();
            Map<Integer, Object> targets = new TreeMap<>();
            for (int profile = 0; profile < profiles.length; profile++) {
                Option<Object> target = manager.numExecutorsTargetPerResourceProfileId().get(profiles[profile]);
                if (target.isDefined()) {
                    targets.put(profile, target.get());
                }
            }
            if (!targets.toString().equals(lastTargets)) {
                lastTargets = targets.toString();
                out.println(tick + " targets " + targets.values());
            }
            if (!killed.isEmpty()) {
                out.println(tick + " removes " + killed.stream().map(Integer::valueOf).sorted().toList());
                killed.forEach(id -> post(to -> to.onExecutorRemoved(new SparkListenerExecutorRemoved(0, id, ""))));
                killed.clear();
            }
        }
    }

    private void post(Consumer<SparkListener> event) {
        event.accept(manager.listener());
        event.accept(manager.executorMonitor());
    }

    private void play(String event, int[] n) throws Exception {
        switch (event) {
            case "add" -> {
                ExecutorInfo info = new ExecutorInfo("host", 1, none(), none(), none(), profiles[n[1]]);
                post(to -> to.onExecutorAdded(new SparkListenerExecutorAdded(0, "" + n[0], info)));
            }
            case "lose" -> post(to -> to.onExecutorRemoved(new SparkListenerExecutorRemoved(0, "" + n[0], "")));
            // Each job runs one stage, of its own number, and may use the shuffle of an earlier one.
            case "submit" -> {
                Option<Object> shuffle = n[3] == 1 ? Option.apply(n[0]) : Option.empty();
                StageInfo stage = new StageInfo(n[0], 0, "", n[1], list(), list(), "", null, list(), shuffle, profiles[n[2]], false, 0);
                stages.put(n[0], stage);
                var all = n.length > 4 ? Allocation.<StageInfo>list().$colon$colon(stages.get(n[4])) : Allocation.<StageInfo>list();
                post(to -> to.onJobStart(new SparkListenerJobStart(n[0], 0, all.$colon$colon(stage), new Properties())));
                post(to -> to.onStageSubmitted(new SparkListenerStageSubmitted(stage, new Properties())));
            }
            case "complete" -> {
                post(to -> to.onStageCompleted(new SparkListenerStageCompleted(stages.get(n[0]))));
                post(to -> to.onJobEnd(new SparkListenerJobEnd(n[0], 0, JobSucceeded$.MODULE$)));
            }
            case "start" -> post(to -> to.onTaskStart(new SparkListenerTaskStart(n[0], 0, task(n))));
            case "succeed" -> end(n, Success$.MODULE$);
            case "fail" -> end(n, UnknownReason$.MODULE$);
            case "kill" -> end(n, new TaskKilled("", list(), list(), list()));
            case "speculate" ->
                post(to -> to.onSpeculativeTaskSubmitted(new SparkListenerSpeculativeTaskSubmitted(n[0], 0, n[1], n[1])));
            case "exclude" -> post(to -> to.onUnschedulableTaskSetAdded(new SparkListenerUnschedulableTaskSetAdded(n[0], 0)));
            case "include" -> post(to -> to.onUnschedulableTaskSetRemoved(new SparkListenerUnschedulableTaskSetRemoved(n[0], 0)));
            case "cache" -> {
                BlockManagerId holder = BlockManagerId.apply("" + n[0], "host", 1, Option.empty());
                BlockUpdatedInfo block = new BlockUpdatedInfo(holder, new RDDBlockId(0, n[1]), StorageLevel.MEMORY_ONLY(), 1, 0);
                post(to -> to.onBlockUpdated(new SparkListenerBlockUpdated(block)));
            }
            case "unpersist" -> post(to -> to.onUnpersistRDD(new SparkListenerUnpersistRDD(0)));
            // The cleaner's own call only posts an event to the bus, which is not running.
            case "clean" -> {
                Method clean = manager.executorMonitor().getClass().getDeclaredMethod("cleanupShuffle", int.class);
                clean.setAccessible(true);
                clean.invoke(manager.executorMonitor(), n[0]);
            }
            case "end" -> { }
            default -> throw new IllegalArgumentException(event);
        }
    }

    private void end(int[] n, TaskEndReason reason) {
        post(to -> to.onTaskEnd(new SparkListenerTaskEnd(n[0], 0, "", reason, task(n), null, null)));
    }

    /** The numbers are the stage, the index, the executor, and 1 for a speculative copy. */
    private static TaskInfo task(int[] n) {
        return new TaskInfo(0, n[1], 0, n[1], 0, "" + n[2], "host", TaskLocality.ANY(), n[3] == 1);
    }

    private static <K, V> scala.collection.immutable.Map<K, V> none() {
        return Map$.MODULE$.empty();
    }

    @SuppressWarnings("unchecked")
    private static <T> scala.collection.immutable.List<T> list() {
        return (scala.collection.immutable.List<T>) (Object) Nil$.MODULE$;
    }
}
