package main

import "fmt"

func scale(in <-chan int, out chan<- int, k int) {
	for n := range in {
		out <- n * k % 1000003
	}
	close(out)
}

func main() {
	a, b, c, d := make(chan int), make(chan int), make(chan int), make(chan int)
	go func() {
		for n := 4000000; n > 0; n-- {
			a <- n
		}
		close(a)
	}()
	go scale(a, b, 7919)
	go func() {
		for n := range b {
			if n%3 != 0 {
				c <- n
			}
		}
		close(c)
	}()
	go scale(c, d, 31)
	total := 0
	for n := range d {
		total += n
	}
	fmt.Println("r:", total, "close")
}
