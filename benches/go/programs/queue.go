package main

import "fmt"

// A cell takes numbers to pass on, or hands over its own with the rest of the queue.
type queue struct {
	push chan int
	pop  chan popped
}

type popped struct {
	n    int
	rest queue
}

func empty() queue {
	q := queue{make(chan int), make(chan popped)}
	go func() {
		own := popped{<-q.push, empty()}
		for {
			select {
			case m := <-q.push:
				own.rest.push <- m
			case q.pop <- own:
				return
			}
		}
	}()
	return q
}

func main() {
	q, total := empty(), 0
	for n := 200; n > 0; n-- {
		q.push <- n
	}
	for left := 50000; left > 0; left-- {
		q.push <- left
		first := <-q.pop
		q, total = first.rest, (3*total+first.n)%1000003
	}
	fmt.Println("r:", total, "close")
}
