package main

import "fmt"

func main() {
	c, total, peer := make(chan int), make(chan int), make(chan chan int)
	go func(c <-chan int) {
		n := 0
		for k := range c {
			n += k
		}
		total <- n
	}(c)
	go func() {
		for c := range peer {
			c <- 1
			peer <- c
		}
	}()
	for left := 3000000; left > 0; left-- {
		c <- left % 7
		peer <- c
		c = <-peer
	}
	close(c)
	fmt.Println("r:", <-total, "close")
}
