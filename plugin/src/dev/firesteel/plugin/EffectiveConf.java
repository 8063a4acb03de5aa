package dev.firesteel.plugin;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.Map;
import java.util.TreeMap;
import java.util.regex.Pattern;
import org.apache.spark.SparkConf;
import org.apache.spark.util.Utils;
import scala.Tuple2;

/** The conf as the operator may see it. The operator decides which of these values a status shows. */
final class EffectiveConf {
    private static final String SECRETS = "(?i)secret|password|token|access[.]?key";
    /** What sizes, starts and scales executors. The operator needs these whole, whatever they hold. */
    private static final Pattern NEEDED = Pattern.compile(
        "spark\\.(master|driver\\.host|(executor|executorEnv|dynamicAllocation|memory|task|firesteel)\\..*)");
    /** The keys under {@code spark.executor.} in which Spark expands references to the driver's variables. */
    private static final String[] EXPANDED =
        {"extraClassPath", "extraLibraryPath", "defaultJavaOptions", "extraJavaOptions"};
    /** Some applications keep data in their conf. It must not push the snapshot past the operator's limits. */
    private static final int VALUE_LIMIT = 16 << 10;
    private static final int TOTAL_LIMIT = 512 << 10;
    private static final int KEY_LIMIT = 10_000;

    private EffectiveConf() {}

    static Map<String, String> of(SparkConf conf) {
        Pattern secrets = Pattern.compile(conf.get("spark.redaction.regex", SECRETS));
        Map<String, String> reported = new TreeMap<>();
        long total = 0;
        for (Tuple2<String, String> entry : conf.getAll()) {
            String key = entry._1();
            String value = entry._2();
            if (!NEEDED.matcher(key).matches() && !SparkConf.isExecutorStartupConf(key)) {
                if (total > TOTAL_LIMIT || reported.size() > KEY_LIMIT) {
                    continue;
                }
                if (value.length() > VALUE_LIMIT || secrets.matcher(key).find() || secrets.matcher(value).find()) {
                    value = Secrets.REDACTED;
                }
                total += key.length() + value.length();
            }
            reported.put(wellFormed(key), wellFormed(value));
        }
        addComputed(conf, reported);
        return reported;
    }

    /**
     * What Spark's own back end would work out in the driver's process for its executors. The names do not start with
     * {@code spark.}, so no operator takes them for settings.
     */
    private static void addComputed(SparkConf conf, Map<String, String> reported) {
        reported.put("computed.user", wellFormed(Utils.getCurrentUserName()));
        String problem = EventLogCheck.problem;
        if (problem != null) {
            reported.put("computed.eventLogProblem", wellFormed(Secrets.blank(problem).split("\n", 2)[0]));
        }
        for (String name : EXPANDED) {
            String key = "spark.executor." + name;
            if (conf.get(key, "").contains("${")) {
                reported.put("computed." + key, wellFormed(conf.getWithSubstitution(key).get()));
            }
        }
    }

    /** Half a surrogate pair is a Java string, but not JSON that the operator can read. */
    static String wellFormed(String text) {
        return new String(text.getBytes(UTF_8), UTF_8);
    }
}
