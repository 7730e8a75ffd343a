package main

import "fmt"

func main() {
	first := make(chan int)
	last := first
	for size := 0; size < 1000; size++ {
		out := make(chan int)
		go func(in <-chan int) {
			for n := range in {
				out <- n + 1
			}
			close(out)
		}(last)
		last = out
	}
	n := 0
	for laps := 0; laps < 10000; laps++ {
		first <- n
		n = <-last
	}
	close(first)
	<-last
	fmt.Println("r:", n, "close")
}
