package ubabridge;

import explicit.DTMC;
import explicit.Model;
import java.io.IOException;
import java.io.Writer;
import java.nio.file.Files;
import java.util.BitSet;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import parser.State;

/** A built model's arrays, for Python. A CTMC is a {@code DTMC} of rates in PRISM. */
final class Export {
    private Export() {}

    static void chain(DTMC<?> model, Buffers buffers) throws IOException {
        int[] ptr = new int[model.getNumStates() + 1];
        int[] target = new int[model.getNumTransitions()];
        double[] weight = new double[target.length];
        int[] filled = {0};
        for (int state = 0; state < model.getNumStates(); state++) {
            model.forEachDoubleTransition(state, (source, successor, value) -> {
                target[filled[0]] = successor;
                weight[filled[0]++] = value;
            });
            ptr[state + 1] = filled[0];
        }
        buffers.write("ptr", ptr);
        buffers.write("target", target);
        buffers.write("weight", weight);
    }

    /** For each transition the n of its action "an", or -1 if it has none. */
    static void actions(DTMC<?> model, Buffers buffers) throws IOException {
        int[] numbers = new int[model.getNumTransitions()];
        int filled = 0;
        for (int state = 0; state < model.getNumStates(); state++) {
            for (var row = model.getTransitionsAndActionsIterator(state); row.hasNext(); ) {
                Object action = row.next().getValue().second;
                numbers[filled++] = action == null ? -1 : Integer.parseInt(action.toString().substring(1));
            }
        }
        buffers.write("action", numbers);
    }

    /** One line for each transition: source, target and a fraction. */
    static <V> void fractions(DTMC<V> model, java.util.function.Function<V, Object> fraction, Buffers buffers)
            throws IOException {
        try (Writer file = Files.newBufferedWriter(buffers.path("fractions"))) {
            for (int state = 0; state < model.getNumStates(); state++) {
                for (Iterator<Map.Entry<Integer, V>> row = model.getTransitionsIterator(state); row.hasNext(); ) {
                    Map.Entry<Integer, V> entry = row.next();
                    file.write(state + " " + entry.getKey() + " " + fraction.apply(entry.getValue()) + "\n");
                }
            }
        }
    }

    static void states(Iterable<Integer> states, String name, Buffers buffers) throws IOException {
        BitSet bits = new BitSet();
        states.forEach(bits::set);
        buffers.write(name, bits);
    }

    static void variable(Model<?> model, int index, Buffers buffers) throws IOException {
        List<State> states = model.getStatesList();
        int[] column = new int[states.size()];
        for (int state = 0; state < column.length; state++) {
            Object value = states.get(state).varValues[index];
            column[state] = value instanceof Boolean ? ((Boolean) value ? 1 : 0) : ((Number) value).intValue();
        }
        buffers.write("values", column);
    }
}
