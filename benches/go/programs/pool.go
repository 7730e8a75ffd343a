package main

import "fmt"

func pool(size int) chan int {
	p := make(chan int)
	if size == 1 {
		go func() {
			for n := range p {
				steps := 0
				for ; n != 1; steps++ {
					if n%2 == 0 {
						n /= 2
					} else {
						n = 3*n + 1
					}
				}
				p <- steps
			}
		}()
		return p
	}
	a, b := pool(size/2), pool(size/2)
	go func() {
		for n := range p {
			a <- n
			b <- n + size/2
			p <- <-a + <-b
		}
	}()
	return p
}

func main() {
	p, total := pool(8), 0
	for n := 1; n <= 2400000; n += 8 {
		p <- n % 64
		total += <-p
	}
	fmt.Println("r:", total, "close")
}
