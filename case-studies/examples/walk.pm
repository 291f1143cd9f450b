// A gambler with 2 of N coins wins one with probability p, until broke or rich.
dtmc

const int N;
const double p;

formula playing = coins>0 & coins<N;

module gambler
    coins : [0..N] init 2;
    won : bool init false;

    [] playing  -> p : (coins'=coins+1) & (won'=true) + 1-p : (coins'=coins-1) & (won'=false);
    [] !playing -> (won'=false);
endmodule

label "rich" = coins=N;
label "broke" = coins=0;

rewards "rounds"
    playing : 1;
endrewards
