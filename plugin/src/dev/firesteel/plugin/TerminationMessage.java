package dev.firesteel.plugin;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.FilterOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.io.PrintStream;
import java.lang.reflect.Field;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.Paths;
import java.util.Arrays;

/**
 * Writes the end of the driver's output, without secrets, as the container's termination message.
 *
 * <p>The kubelet copies that message into the pod's status, where the operator finds it even after a restart. Python's
 * and R's output passes through the JVM's, so this also has an exception that the JVM never sees. The log is unchanged.
 */
final class TerminationMessage {
    private static final Path FILE = Paths.get(System.getProperty("firesteel.terminationLog", "/dev/termination-log"));
    /** As much as the kubelet would take from the log. */
    private static final int MESSAGE_BYTES = 2048;
    /** Far more is blanked, so that the message starts with no part of a secret. */
    private static final byte[] RECENT = new byte[16 << 10];
    /** Keeps the kubelet from falling back to the log. */
    private static final byte[] NOTHING = {'\n'};

    private static long written;
    private static boolean installed;

    private TerminationMessage() {}

    static synchronized void install() {
        if (installed || !Files.isWritable(FILE)) {
            return;
        }
        installed = true;
        try {
            copy(System.out);
            copy(System.err);
        } catch (ReflectiveOperationException | RuntimeException closed) {
            Link.LOG.warn("The pod's termination message will lack the end of the log: {}", closed.toString());
        }
        Runtime.getRuntime().addShutdownHook(new Thread(TerminationMessage::atExit, "firesteel-termination"));
        // A JVM that is killed runs no hook.
        Link.daemon("secrets", () -> write(Secrets.areInConf() ? NOTHING : new byte[0])).start();
    }

    /** The loggers and the thread that relays Python's output hold these streams already, so each is changed in place. */
    private static void copy(PrintStream stream) throws ReflectiveOperationException {
        Field target = FilterOutputStream.class.getDeclaredField("out");
        target.setAccessible(true);
        target.set(stream, new FilterOutputStream((OutputStream) target.get(stream)) {
            @Override
            public void write(int single) throws IOException {
                write(new byte[] {(byte) single}, 0, 1);
            }

            @Override
            public void write(byte[] bytes, int start, int length) throws IOException {
                remember(bytes, start, length);
                out.write(bytes, start, length);
            }
        });
    }

    private static void remember(byte[] bytes, int start, int length) {
        synchronized (RECENT) {
            for (int index = start; index < start + length; index++) {
                RECENT[(int) (written++ % RECENT.length)] = bytes[index];
            }
        }
    }

    private static String recentOutput() {
        synchronized (RECENT) {
            byte[] output = new byte[(int) Math.min(written, RECENT.length)];
            for (int index = 0; index < output.length; index++) {
                output[index] = RECENT[(int) ((written - output.length + index) % RECENT.length)];
            }
            return new String(output, UTF_8);
        }
    }

    /** A hook is not told the exit code. A program that simply returns has succeeded, and its output stays in its log. */
    private static void atExit() {
        String output = recentOutput();
        boolean wasEnded = Thread.getAllStackTraces().values().stream().flatMap(Arrays::stream)
            .anyMatch(frame -> frame.getClassName().equals("java.lang.Shutdown") && frame.getMethodName().equals("exit"));
        byte[] message = NOTHING;
        try {
            if (wasEnded || output.contains("Exception in thread \"main\"")) {
                byte[] blanked = Secrets.blank(output).getBytes(UTF_8);
                message = Arrays.copyOfRange(blanked, Math.max(0, blanked.length - MESSAGE_BYTES), blanked.length);
            }
        } finally {
            write(message);
        }
    }

    /** A message that the program has written itself stays. */
    private static synchronized void write(byte[] message) {
        try {
            if (message.length > 0 && Files.size(FILE) <= NOTHING.length) {
                Files.write(FILE, message);
            }
        } catch (IOException failure) {
            Link.LOG.warn("Cannot write the termination message: {}", failure.toString());
        }
    }
}
