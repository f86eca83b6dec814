using System.Diagnostics;
using System.Runtime.InteropServices;

namespace HjbLearn.Benchmarks;

/// <summary>A law's C, compiled with <c>cc -O2</c> and loaded into this process, where it can take turns with others.</summary>
internal sealed unsafe class CompiledLaw : IDisposable
{
    /// <summary>In a file of its own, so that each control is a call.</summary>
    private const string Driver = """
        #include "law.h"

        void run(const double *x, double *u, int count)
        {
            for (; count > 0; count--, u += LAW_CONTROLS) {
        #ifdef LAW_PARAMETERS
                law_control(x, x + LAW_STATES, u);
                x += LAW_PARAMETERS;
        #else
                law_control(x, u);
        #endif
                x += LAW_STATES;
            }
        }
        """;

    /// <summary>The same for a controller.</summary>
    private const string StepDriver = """
        #include "law.h"

        static law_controller controller;

        void reset(const double *x, const double *u)
        {
            law_reset(&controller, x, u);
        }

        void step(const double *x, double *u)
        {
        #ifdef LAW_PARAMETERS
            law_step(&controller, x, x + LAW_STATES, u);
        #else
            law_step(&controller, x, u);
        #endif
        }
        """;

    private readonly DirectoryInfo _folder = Directory.CreateTempSubdirectory("hjblearn-c");
    private readonly nint _library;
    private readonly delegate* unmanaged<double*, double*, int, void> _run;

    /// <param name="export">Writes law.h and law.c, in double precision, to a folder.</param>
    /// <param name="isStepped">Whether it is for <see cref="TimeSteps"/>, and not for <see cref="Run"/>.</param>
    public CompiledLaw(Action<string> export, bool isStepped = false)
    {
        string In(string file) => Path.Combine(_folder.FullName, file);
        export(_folder.FullName);
        File.WriteAllText(In("run.c"), isStepped ? StepDriver : Driver);
        Baseline.Output("cc", "-std=c99", "-O2", "-shared", "-fPIC", In("law.c"), In("run.c"), "-lm", "-o", In("law.so"));
        _library = NativeLibrary.Load(In("law.so"));
        _run = isStepped ? null : (delegate* unmanaged<double*, double*, int, void>)NativeLibrary.GetExport(_library, "run");
    }

    /// <summary>Writes the controls at so many states, each followed by its parameters.</summary>
    public void Run(double[] states, double[] controls, int count)
    {
        fixed (double* x = states, u = controls)
            _run(x, u, count);
    }

    /// <summary>The seconds of each step of a controller, at so many such points after a reset under a control.</summary>
    public double[] TimeSteps(double[] points, double[] control, int count)
    {
        var reset = (delegate* unmanaged<double*, double*, void>)NativeLibrary.GetExport(_library, "reset");
        var step = (delegate* unmanaged<double*, double*, void>)NativeLibrary.GetExport(_library, "step");
        (var seconds, double[] last) = (new double[count], [.. control]);
        fixed (double* x = points, u = last)
        {
            reset(x, u);
            for (int k = 0; k < count; k++)
            {
                long began = Stopwatch.GetTimestamp();
                step(x + k * (points.Length / count), u);
                seconds[k] = (double)(Stopwatch.GetTimestamp() - began) / Stopwatch.Frequency;
            }
        }

        return seconds;
    }

    public void Dispose()
    {
        NativeLibrary.Free(_library);
        _folder.Delete(recursive: true);
    }
}
