dtmc
const double p;
module coin
    heads : bool;
    [] true -> p : (heads'=true) + 1-p : (heads'=false);
endmodule
