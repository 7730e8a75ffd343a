package main

import "fmt"

func ack(out chan<- int, m, n int) {
	for ; m > 0; m-- {
		if n == 0 {
			n = 1
		} else {
			inner := make(chan int)
			go ack(inner, m, n-1)
			n = <-inner
		}
	}
	out <- n + 1
}

func main() {
	r := make(chan int)
	go ack(r, 3, 9)
	fmt.Println("r:", <-r, "close")
}
