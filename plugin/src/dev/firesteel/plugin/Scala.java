package dev.firesteel.plugin;

import java.util.Iterator;

/**
 * Reads Scala's collections through the few methods that 2.12 and 2.13 share.
 *
 * <p>{@code Seq} means another type in each, so this jar cannot call a method that takes or returns one.
 */
final class Scala {
    private Scala() {}

    static <T> Iterable<T> each(scala.collection.Iterable<T> collection) {
        return () -> new Iterator<T>() {
            private final scala.collection.Iterator<T> items = collection.iterator();

            @Override
            public boolean hasNext() {
                return items.hasNext();
            }

            @Override
            public T next() {
                return items.next();
            }
        };
    }

    static <T> T orNull(scala.Option<T> option) {
        return option.isDefined() ? option.get() : null;
    }
}
