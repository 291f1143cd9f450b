package ubabridge;

import java.io.IOException;
import java.util.BitSet;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import prism.PrismException;

/**
 * One run of the model checker, as a coroutine: it pauses whenever it needs path probabilities from Python. That is a
 * callback without a second listening socket, and Python may start further evaluations meanwhile.
 */
final class Evaluation {
    interface Work {
        String run(PlugIn.Source source) throws Exception;
    }

    private static final long STACK_BYTES = 256L << 20;

    private final BlockingQueue<String> reports = new LinkedBlockingQueue<>();
    private final BlockingQueue<Boolean> replies = new LinkedBlockingQueue<>();
    private final Buffers buffers;

    Evaluation(Buffers buffers, Work work) {
        this.buffers = buffers;
        Thread thread = new Thread(null, () -> reports.add(Session.report(() -> work.run(this::ask))), "evaluation", STACK_BYTES);
        thread.setDaemon(true);
        thread.start();
    }

    /** Either "ask N", with the states in a buffer, or the final report. */
    String nextReport() throws InterruptedException {
        return reports.take();
    }

    /** Go on with the probabilities that are now in a buffer, or give up. */
    void reply(boolean answered) {
        replies.add(answered);
    }

    private double[] ask(int formula, BitSet states) throws PrismException {
        try {
            buffers.write("states", states);
            reports.add("ask " + formula);
            if (replies.take()) {
                return buffers.readDoubles("values");
            }
            throw new PrismException("abandoned");
        } catch (IOException | InterruptedException failure) {
            throw new PrismException(failure.toString());
        }
    }
}
