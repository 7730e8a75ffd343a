package main

import "fmt"

func call(n int) chan int {
	c := make(chan int)
	go func() {
		if n := <-c; n < 2 {
			c <- n
		} else {
			a, b := call(n-1), call(n-2)
			c <- <-a + <-b
		}
	}()
	c <- n
	return c
}

func main() {
	fmt.Println("r:", <-call(30), "close")
}
