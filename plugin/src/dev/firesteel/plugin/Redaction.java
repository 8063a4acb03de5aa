package dev.firesteel.plugin;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The rules of {@code redaction.txt}, which the operator reads too. That file says what each kind means. */
final class Redaction {
    /** Java matches a repeated group by recursion, so a longer value is not examined, and counts as secret. */
    private static final int VALUE_LIMIT = 1 << 10;
    private static final Map<String, List<String>> KINDS = read();
    private static final Pattern PUBLIC_NAME = Pattern.compile(any("podName", KINDS) + "|" + any("ownName", KINDS));
    private static final Pattern SECRET_NAME = Pattern.compile(any("secretName", KINDS));
    private static final Pattern EVIDENT = Pattern.compile(any("evident", KINDS));
    private static final Pattern HARMLESS = Pattern.compile(any("harmless", KINDS));
    private static final Pattern TELLING = Pattern.compile(any("telling", KINDS));
    private static final Pattern PART = Pattern.compile(any("part", KINDS));
    private static final Pattern[] EMBEDDED = KINDS.get("embedded").stream().map(Pattern::compile).toArray(Pattern[]::new);

    private Redaction() {}

    static boolean isPublic(String name) {
        return PUBLIC_NAME.matcher(name).matches();
    }

    /** What to blank on account of a value: all of it unless it is harmless, and the parts that may be quoted alone. */
    static List<String> textsToBlank(String name, String value) {
        List<String> texts = embedded(value);
        if (isPublic(name) || !mayBeSecret(name, value.trim())) {
            return texts;
        }
        texts.add(value.trim());
        for (String line : value.split("\n")) {
            if (mayBeSecret("", line.trim())) {
                texts.add(line.trim());
            }
            for (Matcher part = PART.matcher(line); line.length() <= VALUE_LIMIT && part.find();) {
                if (mayBeSecret("", part.group())) {
                    texts.add(part.group());
                }
            }
        }
        return texts;
    }

    private static boolean mayBeSecret(String name, String value) {
        String assignment = name + "=" + value;
        if (assignment.length() > VALUE_LIMIT) {
            return true;
        }
        return !EVIDENT.matcher(assignment).matches() && (SECRET_NAME.matcher(name).matches()
            || !HARMLESS.matcher(assignment).matches() && TELLING.matcher(value).matches());
    }

    /** The credentials inside a longer text. */
    static List<String> embedded(String text) {
        List<String> found = new ArrayList<>();
        for (Pattern pattern : EMBEDDED) {
            for (Matcher match = pattern.matcher(text); match.find();) {
                for (int group = 1; group <= match.groupCount(); group++) {
                    String value = match.group(group);
                    if (value != null && mayBeSecret("secret.file", value)) {
                        found.add(value);
                    }
                }
            }
        }
        return found;
    }

    private static String any(String kind, Map<String, List<String>> kinds) {
        return "(?:" + String.join("|", kinds.get(kind)) + ")";
    }

    private static Map<String, List<String>> read() {
        Map<String, List<String>> kinds = new HashMap<>();
        try (BufferedReader file =
                new BufferedReader(new InputStreamReader(Redaction.class.getResourceAsStream("redaction.txt"), UTF_8))) {
            file.lines().filter(line -> line.matches("\\w+ .+")).forEach(line -> {
                String[] words = line.split(" ", 2);
                String expression = words[1];
                for (String kind : kinds.keySet()) {
                    expression = expression.replace("%" + kind + "%", any(kind, kinds));
                }
                kinds.computeIfAbsent(words[0], kind -> new ArrayList<>()).add(expression);
            });
        } catch (IOException failure) {
            throw new UncheckedIOException(failure);
        }
        return kinds;
    }
}
