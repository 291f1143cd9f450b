// The Bounded Retransmission Protocol, restarting for ever, as in the experiments of
// Baier, Kiefer, Klein, Mueller and Worrell, "Markov Chains and Unambiguous Automata".
//
// A file goes over a lossy link in N chunks. Each frame carries a chunk, an alternating bit, and flags for the first
// and the last chunk. An unacknowledged frame is sent again up to MAX times; then both sides give up and resynchronise.
// Either way the next file follows. With N=16 and MAX=128 there are 29,358 states and 40,283 transitions.
dtmc

const int N;
const int MAX;

const double FRAME_LOSS = 0.02;
const double ACK_LOSS = 0.01;

// What a direction of the link holds.
const int EMPTY = 0;
const int IN_TRANSIT = 1;
const int LOST = 2;

module link
    frame : [EMPTY..LOST] init EMPTY;
    ack : [EMPTY..LOST] init EMPTY;

    [put_frame] frame=EMPTY -> 1-FRAME_LOSS : (frame'=IN_TRANSIT) + FRAME_LOSS : (frame'=LOST);
    [put_ack]   ack=EMPTY   -> 1-ACK_LOSS : (ack'=IN_TRANSIT) + ACK_LOSS : (ack'=LOST);
    [get_frame] frame=IN_TRANSIT -> (frame'=EMPTY);
    [get_ack]   ack=IN_TRANSIT   -> (ack'=EMPTY);
    [time_out]  frame=LOST | ack=LOST -> (frame'=EMPTY) & (ack'=EMPTY);
endmodule

// The sender's phases.
const int BETWEEN_FILES = 0;
const int CHUNK_READY = 1;
const int AWAITING_ACK = 2;
const int TIMED_OUT = 3;
const int ACKNOWLEDGED = 4;
const int GAVE_UP = 5;
const int COOLING_DOWN = 6;

// What the sender tells its client about the file. If the last chunk goes unacknowledged, it may still have arrived.
const int PENDING = 0;
const int FAILED = 1;
const int UNKNOWN = 2;
const int DELIVERED = 3;

formula may_send = sender=CHUNK_READY | (sender=TIMED_OUT & retries<MAX);

module sending_side
    sender : [BETWEEN_FILES..COOLING_DOWN] init BETWEEN_FILES;
    chunk : [0..N] init 0;
    retries : [0..MAX] init 0;
    outcome : [PENDING..DELIVERED] init PENDING;
    next_bit : bool init false;
    // The header of the frame that was sent last.
    sent_bit : bool init false;
    sent_first : bool init false;
    sent_last : bool init false;

    [] sender=BETWEEN_FILES -> (sender'=CHUNK_READY) & (chunk'=1) & (outcome'=PENDING);
    [put_frame] may_send -> (sender'=AWAITING_ACK) & (retries'=sender=TIMED_OUT ? retries+1 : 0)
                          & (sent_bit'=next_bit) & (sent_first'=chunk=1) & (sent_last'=chunk=N);
    [get_ack]  sender=AWAITING_ACK -> (sender'=ACKNOWLEDGED) & (next_bit'=!next_bit);
    [time_out] sender=AWAITING_ACK -> (sender'=TIMED_OUT);
    [] sender=ACKNOWLEDGED -> (sender'=chunk<N ? CHUNK_READY : BETWEEN_FILES) & (chunk'=min(chunk+1, N))
                            & (outcome'=chunk<N ? outcome : DELIVERED);
    [] sender=TIMED_OUT & !may_send -> (sender'=GAVE_UP) & (outcome'=chunk<N ? FAILED : UNKNOWN);
    [abort]   sender=GAVE_UP -> (sender'=COOLING_DOWN);
    [restart] sender=COOLING_DOWN -> (sender'=BETWEEN_FILES) & (next_bit'=false);
endmodule

// The receiver's phases.
const int UNSYNCHRONISED = 0;
const int ADOPTING_BIT = 1;
const int INSPECTING = 2;
const int ACCEPTED = 3;
const int LISTENING = 4;
const int ABORTED = 5;

// What the receiver told its client last.
const int NOTHING = 0;
const int FILE_BEGUN = 1;
const int FILE_GROWING = 2;
const int FILE_COMPLETE = 3;
const int FILE_BROKEN = 4;

formula is_duplicate = got_bit != expected_bit;

module receiving_side
    receiver : [UNSYNCHRONISED..ABORTED] init UNSYNCHRONISED;
    notice : [NOTHING..FILE_BROKEN] init NOTHING;
    expected_bit : bool init false;
    // The header of the frame that arrived last.
    got_bit : bool init false;
    got_first : bool init false;
    got_last : bool init false;

    [get_frame] receiver=UNSYNCHRONISED | receiver=LISTENING
        -> (receiver'=receiver=LISTENING ? INSPECTING : ADOPTING_BIT)
         & (got_bit'=sent_bit) & (got_first'=sent_first) & (got_last'=sent_last);
    [] receiver=ADOPTING_BIT -> (receiver'=INSPECTING) & (expected_bit'=got_bit);
    [] receiver=INSPECTING & !is_duplicate
        -> (receiver'=ACCEPTED) & (notice'=got_last ? FILE_COMPLETE : (got_first ? FILE_BEGUN : FILE_GROWING));
    [put_ack] receiver=ACCEPTED | (receiver=INSPECTING & is_duplicate)
        -> (receiver'=LISTENING) & (expected_bit'=!got_bit);
    [abort] receiver=LISTENING -> (receiver'=ABORTED) & (notice'=sent_last ? notice : FILE_BROKEN);
    [abort] receiver=UNSYNCHRONISED -> true;
    [restart] true -> (receiver'=UNSYNCHRONISED) & (notice'=NOTHING);
endmodule

label "msg_send" = sender=CHUNK_READY;
label "retransmit" = sender=TIMED_OUT;
label "ack_send" = receiver=ACCEPTED;
label "ack_received" = sender=ACKNOWLEDGED;
label "error" = sender=GAVE_UP;
