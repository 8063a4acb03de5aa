import org.apache.spark.SparkConf;
import org.apache.spark.api.java.JavaSparkContext;

/** A batch job whose JVM never ends by itself once it is told to stop. */
public final class Stubborn {
    private Stubborn() {}

    public static void main(String[] arguments) {
        JavaSparkContext context = new JavaSparkContext(new SparkConf());
        Runtime.getRuntime().addShutdownHook(new Thread(Stubborn::hang));
        System.out.println("ready as " + context.sc().applicationId());
        hang();
    }

    private static void hang() {
        while (true) {
            java.util.concurrent.locks.LockSupport.park();
        }
    }
}
