import java.io.ByteArrayInputStream;
import java.io.DataInputStream;
import java.io.File;
import java.io.IOException;
import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.zip.ZipEntry;
import java.util.zip.ZipFile;
import org.apache.spark.internal.config.ConfigEntry;
import org.apache.spark.internal.config.FallbackConfigEntry;
import scala.Product;

/**
 * Prints the keys of the Spark on the class path, as tab-separated key, kind, default and rule.
 *
 * <p>An entry does not record its type, so that is found by offering values to its converter.
 */
public final class KnownKeys {
  private static final Pattern KEY = Pattern.compile("spark(\\.[A-Za-z][A-Za-z0-9_-]*)+");
  private static final Pattern CHOICES = Pattern.compile("one of '?([^']*?)'?(?:, but was|\\. SQLSTATE|\\.?$)");
  private static final Pattern NOT_READ = Pattern.compile("(?i)not used|no longer (used|supported)");
  private static final Set<String> PER_MACHINE = Set.of("spark.driver.host", "spark.sql.warehouse.dir");

  private final Map<String, String> rows = new TreeMap<>();

  private KnownKeys() {}

  public static void main(String[] arguments) throws Exception {
    KnownKeys keys = new KnownKeys();
    for (File jar : new File(arguments[0]).listFiles((directory, name) -> name.startsWith("spark-"))) {
      keys.scan(jar);
    }
    keys.addDead();
    Map<?, ?> entries = (Map<?, ?>) field("org.apache.spark.internal.config.ConfigEntry$", "knownConfigs");
    for (Object entry : entries.values()) {
      keys.addEntry((ConfigEntry<?>) entry);
    }
    keys.addRenamed();
    keys.rows.forEach((key, row) -> {
      if (key.startsWith("spark.")) {
        System.out.println(key + "\t" + row);
      }
    });
    System.exit(0);
  }

  /** Initialises the objects that declare entries, and notes the keys that code reads by name alone. */
  private void scan(File file) throws IOException {
    try (ZipFile jar = new ZipFile(file)) {
      for (ZipEntry entry : Collections.list(jar.entries())) {
        String name = entry.getName();
        if (!name.startsWith("org/apache/spark/") || !name.endsWith(".class")) {
          continue;
        }
        boolean declares = false;
        for (String constant : constants(jar.getInputStream(entry).readAllBytes())) {
          declares |= constant.endsWith("ConfigBuilder");
          if (KEY.matcher(constant).matches()) {
            rows.put(constant, "text\t\t");
          }
        }
        if (declares && name.endsWith("$.class")) {
          try {
            Class.forName(name.substring(0, name.length() - ".class".length()).replace('/', '.'));
          } catch (ReflectiveOperationException | LinkageError error) {
            System.err.println("skipped " + name + ": " + error);
          }
        }
      }
    }
  }

  private static List<String> constants(byte[] classFile) throws IOException {
    DataInputStream in = new DataInputStream(new ByteArrayInputStream(classFile));
    in.skipBytes(8);
    List<String> texts = new ArrayList<>();
    for (int left = in.readUnsignedShort() - 1; left > 0; left--) {
      switch (in.readUnsignedByte()) {
        case 1 -> texts.add(new String(in.readNBytes(in.readUnsignedShort()), StandardCharsets.UTF_8));
        case 5, 6 -> {
          in.skipBytes(8);
          left--;
        }
        case 7, 8, 16, 19, 20 -> in.skipBytes(2);
        case 15 -> in.skipBytes(3);
        default -> in.skipBytes(4);
      }
    }
    return texts;
  }

  private void addDead() throws ReflectiveOperationException {
    for (Product pair : items(field("org.apache.spark.SparkConf$", "deprecatedConfigs"))) {
      if (NOT_READ.matcher((String) ((Product) pair.productElement(1)).productElement(2)).find()) {
        rows.put((String) pair.productElement(0), "dead\t\t");
      }
    }
    for (Product pair : items(field("org.apache.spark.sql.internal.SQLConf$", "removedSQLConfigs"))) {
      rows.put((String) pair.productElement(0), "dead\t\t");
    }
  }

  private void addRenamed() throws ReflectiveOperationException {
    for (Product pair : items(field("org.apache.spark.SparkConf$", "allAlternatives"))) {
      rename((String) pair.productElement(0), (String) ((Product) pair.productElement(1)).productElement(0));
    }
  }

  /** A former name that is still an entry of its own keeps its meaning. */
  private void rename(String former, String current) {
    if (ConfigEntry.findEntry(former) == null) {
      rows.put(former, "renamed\t" + current + "\t");
    }
  }

  private void addEntry(ConfigEntry<?> entry) {
    String kind = kind(entry);
    rows.put(entry.key(), kind + "\t" + defaultOf(entry) + "\t" + rule(entry, kind));
    for (scala.collection.Iterator<String> names = entry.alternatives().iterator(); names.hasNext(); ) {
      rename(names.next(), entry.key());
    }
  }

  /** `=value`, `>key` for a fallback, or nothing. */
  private static String defaultOf(ConfigEntry<?> entry) {
    if (entry instanceof FallbackConfigEntry<?> fallback) {
      return ">" + fallback.fallback().key();
    }
    String value = entry.defaultValueString();
    boolean computed = entry.getClass().getSimpleName().endsWith("Function") || PER_MACHINE.contains(entry.key());
    boolean absent = value == null || value.equals(ConfigEntry.UNDEFINED()) || value.matches("(?s).*[\\t\\n].*");
    return computed || absent ? "" : "=" + value;
  }

  private static String kind(ConfigEntry<?> entry) {
    String refusal = refusal(entry, "?");
    if (refusal == null) {
      return "text";
    }
    if (refusal.contains("Size must be specified") || refusal.contains("Time must be specified")
        || refusal.matches("(?s).*should be a/an '(time|byte).*")) {
      return unit(entry);
    }
    Matcher type = Pattern.compile("should be (?:a/an ')?(?i)(boolean|int|long|double|decimal)").matcher(refusal);
    if (!type.find()) {
      return "text";
    }
    boolean takesLists = refusal(entry, "1,1") == null;
    return takesLists ? "text" : type.group(1).toLowerCase().replace("decimal", "double");
  }

  /** Sizes print in bytes and durations in milliseconds, so printing a bare number shows its unit. */
  @SuppressWarnings("unchecked")
  private static String unit(ConfigEntry<?> entry) {
    ConfigEntry<Object> any = (ConfigEntry<Object>) entry;
    String printed;
    try {
      printed = any.stringConverter().apply(1_000_000L);
    } catch (ClassCastException optional) {
      printed = any.stringConverter().apply(scala.Option.apply(1_000_000L));
    }
    return switch (printed) {
      case "1000000b" -> "bytes";
      case "1024000000b" -> "KiB";
      case "1048576000000b" -> "MiB";
      case "1ms" -> "ns";
      case "1000ms" -> "us";
      case "1000000ms" -> "ms";
      case "1000000000ms" -> "s";
      case "60000000000ms" -> "min";
      default -> throw new IllegalStateException(entry.key() + " has an unknown unit: " + printed);
    };
  }

  /** `+` if it must be above 0, `0+` if it may not be negative, or the choices between bars. */
  private static String rule(ConfigEntry<?> entry, String kind) {
    if (kind.equals("text")) {
      Matcher choices = CHOICES.matcher(String.valueOf(refusal(entry, "?")));
      if (!choices.find()) {
        return "";
      }
      Set<String> names = new TreeSet<>(List.of(choices.group(1).split(", ")));
      boolean complete = names.stream().allMatch(name -> refusal(entry, name) == null);
      return complete ? "|" + String.join("|", names) : "";
    }
    if (kind.equals("boolean") || refusal(entry, "-1") == null || refusal(entry, "-2") == null) {
      return "";
    }
    return refusal(entry, "0") == null ? "0+" : "+";
  }

  private static String refusal(ConfigEntry<?> entry, String value) {
    try {
      entry.valueConverter().apply(value);
      return null;
    } catch (Exception | AssertionError refusal) {
      return String.valueOf(refusal.getMessage());
    }
  }

  private static Object field(String scalaObject, String name) throws ReflectiveOperationException {
    Class<?> type = Class.forName(scalaObject);
    Field field = type.getDeclaredField(name);
    field.setAccessible(true);
    return field.get(type.getField("MODULE$").get(null));
  }

  private static List<Product> items(Object scalaMap) throws ReflectiveOperationException {
    Method iterator = scala.collection.Iterable.class.getMethod("iterator");
    List<Product> pairs = new ArrayList<>();
    for (var all = (scala.collection.Iterator<?>) iterator.invoke(scalaMap); all.hasNext(); ) {
      pairs.add((Product) all.next());
    }
    return pairs;
  }
}
