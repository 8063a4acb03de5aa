import java.io.PrintWriter;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.concurrent.TimeUnit;
import org.apache.spark.SparkConf;
import org.apache.spark.SparkContext;
import org.apache.spark.internal.config.ConfigBuilder;
import org.apache.spark.internal.config.ConfigEntry;
import org.apache.spark.network.util.ByteUnit;
import org.apache.spark.util.Utils;
import scala.Tuple2;

/**
 * Answers questions with Spark's own parsers. A question is a line of a verb, a word and a text in hexadecimal UTF-8.
 * Its answer is a line too, and "refused" if Spark throws.
 */
public final class Parsers {
  private static final HexFormat HEX = HexFormat.of();

  private Parsers() {}

  public static void main(String[] arguments) throws Exception {
    Path directory = Path.of(arguments[0]);
    try (PrintWriter answers = new PrintWriter(directory.resolve("answers").toFile())) {
      for (String line : Files.readAllLines(directory.resolve("questions"))) {
        String[] question = line.split(" ", -1);
        String text = new String(HEX.parseHex(question[2]), StandardCharsets.UTF_8);
        try {
          answers.println(answer(question[0], question[1], text, directory.resolve("file")));
        } catch (Exception | AssertionError refusal) {
          answers.println("refused");
        }
      }
    }
    System.exit(0);
  }

  private static Object answer(String verb, String word, String text, Path file) throws Exception {
    return switch (verb) {
      case "size" -> new ConfigBuilder("size").bytesConf(ByteUnit.valueOf(word)).converter().apply(text);
      case "time" -> new ConfigBuilder("time").timeConf(TimeUnit.valueOf(word)).converter().apply(text);
      case "declare" -> Class.forName(word);
      case "entry" -> accepts(ConfigEntry.findEntry(word), text);
      case "properties" -> pairs(read(file, text));
      case "context" -> pairs(effectiveConf(read(file, text), word));
      default -> throw new Error("unknown verb " + verb);
    };
  }

  private static String accepts(ConfigEntry<?> entry, String text) {
    if (entry == null) {
      return "undeclared";
    }
    entry.valueConverter().apply(text);
    return "accepted";
  }

  private static SparkConf read(Path file, String text) throws Exception {
    Files.writeString(file, text);
    SparkConf conf = new SparkConf(false);
    for (var all = Utils.getPropertiesFromFile(file.toString()).iterator(); all.hasNext(); ) {
      Tuple2<String, String> pair = all.next();
      conf.set(pair._1(), pair._2());
    }
    return conf;
  }

  /** The conf of a running context, whose code sets one key to 100. */
  private static SparkConf effectiveConf(SparkConf conf, String key) {
    SparkContext context = new SparkContext(conf.setMaster("local[1]").set(key, "100"));
    SparkConf effective = context.getConf();
    context.stop();
    return effective;
  }

  private static String pairs(SparkConf conf) {
    StringBuilder line = new StringBuilder();
    for (Tuple2<String, String> pair : conf.getAll()) {
      line.append(hex(pair._1())).append('=').append(hex(pair._2())).append(' ');
    }
    return line.toString();
  }

  private static String hex(String text) {
    return HEX.formatHex(text.getBytes(StandardCharsets.UTF_8));
  }
}
