import java.util.Arrays;
import java.util.TreeMap;
import org.apache.spark.SparkConf;
import org.apache.spark.api.java.JavaSparkContext;

/** Counts its arguments with a shuffle. It uses the Java API alone, so one jar runs on every Spark. */
public final class WordCount {
  private WordCount() {}

  public static void main(String[] words) {
    try (JavaSparkContext context = new JavaSparkContext(new SparkConf())) {
      System.out.println("counted " + new TreeMap<>(context.parallelize(Arrays.asList(words), 2).countByValue()));
    }
  }
}
