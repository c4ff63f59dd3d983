// Release builds what users install: static archives for Linux and macOS, Debian
// packages, and their checksums. It needs only Go. Run it from the root of the
// repository:
//
//	go run ./cmd/release
package main

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/spf13/pflag"

	"warmfront/internal/server/version"
)

func main() {
	out := pflag.String("out", "dist", "directory for the results")
	targets := pflag.StringSlice("targets", []string{"linux/amd64", "linux/arm64", "darwin/amd64", "darwin/arm64"}, "systems to build for")
	pflag.Parse()
	if err := release(".", *out, *targets, os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, "release:", err)
		os.Exit(1)
	}
}

// release builds the repository at root for each OS/ARCH, and names the files on progress.
func release(root, out string, targets []string, progress io.Writer) error {
	manual, err := readFiles(root, "README.md", "docs", "configs")
	if err != nil {
		return fmt.Errorf("%w; run this from the root of the repository", err)
	}
	if err := os.MkdirAll(out, 0o755); err != nil {
		return err
	}
	var sums []byte
	for _, target := range targets {
		artifacts, err := buildTarget(root, target, manual)
		if err != nil {
			return fmt.Errorf("%s: %w", target, err)
		}
		for _, artifact := range artifacts {
			path := filepath.Join(out, artifact.path)
			if err := os.WriteFile(path, artifact.data, plainMode); err != nil {
				return err
			}
			sums = fmt.Appendf(sums, "%x  %s\n", sha256.Sum256(artifact.data), artifact.path)
			fmt.Fprintln(progress, path)
		}
	}
	return os.WriteFile(filepath.Join(out, "SHA256SUMS"), sums, plainMode)
}

// buildTarget returns the archive of one system and, for Linux, its package.
func buildTarget(root, target string, manual []file) ([]file, error) {
	system, arch, _ := strings.Cut(target, "/")
	if system != "linux" && system != "darwin" || arch != "amd64" && arch != "arm64" {
		return nil, errors.New("a target is linux or darwin, a slash, and amd64 or arm64")
	}
	binary, err := compile(root, system, arch)
	if err != nil {
		return nil, err
	}
	name := fmt.Sprintf("warmfront-%s-%s-%s", version.Warmfront, system, arch)
	archive, err := tarball(under(name, append([]file{binary}, manual...)...))
	if err != nil {
		return nil, err
	}
	artifacts := []file{{path: name + ".tar.gz", data: archive}}
	if system != "linux" {
		return artifacts, nil
	}
	deb, err := debianPackage(arch, binary, manual)
	return append(artifacts, deb), err
}

func compile(root, system, arch string) (file, error) {
	dir, err := os.MkdirTemp("", "warmfront-release")
	if err != nil {
		return file{}, err
	}
	defer func() { _ = os.RemoveAll(dir) }() // at worst a temporary file is left
	path := filepath.Join(dir, "warmfront")
	build := exec.Command("go", "build", "-trimpath", "-ldflags=-s -w", "-o", path, "./cmd/warmfront")
	build.Dir = root
	build.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+system, "GOARCH="+arch)
	if output, err := build.CombinedOutput(); err != nil {
		return file{}, fmt.Errorf("go build: %w\n%s", err, output)
	}
	data, err := os.ReadFile(path)
	return file{path: "warmfront", mode: executableMode, data: data}, err
}
