// A stand-in radio for the real SoapySDR library. It moves samples in real time, a few at a call.
//
// folder=F     reads F/air.cf32 in a loop; writes F/sent.cf32, and each call to F/calls.txt
// air=HZ       the frequency of the middle of air.cf32; without it the file is passed on as it is
// rate=HZ      the only rate; the radio runs `skew` above it
// overflow=S   loses 0.5 s there; with stamps=0 no time stamp shows how much
// timeout=S, unplug=S, stall=S   one time-out; a stream error, once; no more samples taken
// refuse=gain  that setting throws; with refuse=log it only logs an error; with refuse=silently it stays at 20
// stamps=2     the time stamps run at twice the rate; leap=S makes them jump by 17 s there, though nothing is lost
// vanish=S     loses 0.2 s there without a word
// stale=S      first gives that many seconds of what it held before it was tuned: air.cf32, 30 kHz higher
// queue=S      takes that much to send at once, starts `delay` seconds late, and drops the rest when stopped
// gain_sense=-1  a higher gain gives less; by default the gain has no effect
// status=CODE  is the transmit stream's status once, `status_at` seconds after its start; 0 only logs an error
// late=S       the first write takes that long
// step=DB      gains are rounded down to this
// bias=stuck   it has a bias tee that does not go off
// key=NAME     what it calls itself
// lands=HZ     tunes there whatever it is asked
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Logger.hpp>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <chrono>
#include <complex>
#include <filesystem>
#include <fstream>
#include <iomanip>
#include <thread>

using Sample = std::complex<float>;
using SoapySDR::Stream;

static double now() {
    return std::chrono::duration<double>(std::chrono::system_clock::now().time_since_epoch()).count();
}

class StandIn : public SoapySDR::Device {
    SoapySDR::Kwargs args;
    std::vector<Sample> air;
    double frequency = 0, rate = 0, started = 0, gain = 20, bandwidth = 18e6;
    long long moved = 0;
    bool sending = false;

    double number(const std::string &key, double otherwise) const {
        return args.count(key) ? std::stod(args.at(key)) : otherwise;
    }
    std::string file(const std::string &name) const { return args.at("folder") + "/" + name; }
    void note(const std::string &call, double value = 0) const {
        std::ofstream(file("calls.txt"), std::ios::app) << std::fixed << now() << " " << call << " " << value << "\n";
    }
    bool due(const std::string &key) { return moved >= number(key, 1e9) * rate && args.erase(key); }
    void pace(double ahead) const {
        std::this_thread::sleep_for(std::chrono::duration<double>(started + moved / rate - ahead - now()));
    }

public:
    explicit StandIn(const SoapySDR::Kwargs &given) : args(given) {}
    std::string getDriverKey() const override { return args.count("key") ? args.at("key") : "standin"; }
    SoapySDR::ArgInfoList getSettingInfo() const override {
        SoapySDR::ArgInfo info;
        info.key = "biastee";
        return {info};
    }
    std::string readSetting(const std::string &key) const override {
        return key == "biastee" && args.count("bias") ? "true" : "";
    }
    size_t getNumChannels(const int) const override { return 1; }
    std::vector<std::string> listAntennas(const int, const size_t) const override { return {"A", "B"}; }
    void setAntenna(const int, const size_t, const std::string &name) override { note("antenna" + name); }
    std::vector<std::string> listGains(const int, const size_t) const override { return {"VGA"}; }
    SoapySDR::Range getGainRange(const int, const size_t, const std::string &) const override { return {-12, 40}; }
    void setGain(const int, const size_t, const std::string &, const double value) override {
        const std::string refusal = args.count("refuse") ? args.at("refuse") : "";
        if (refusal == "gain") throw std::runtime_error("the amplifier is broken");
        if (refusal == "log") SoapySDR::log(SOAPY_SDR_ERROR, "set_vga returned -2");
        if (refusal.empty()) note("gain", gain = number("step", 1) * std::floor(value / number("step", 1)));
    }
    double getGain(const int, const size_t, const std::string &) const override { return gain; }
    SoapySDR::RangeList getBandwidthRange(const int, const size_t) const override { return {{2e5, 2e7}}; }
    void setBandwidth(const int, const size_t, const double value) override { note("bandwidth", bandwidth = value); }
    double getBandwidth(const int, const size_t) const override { return bandwidth; }
    SoapySDR::RangeList getFrequencyRange(const int, const size_t) const override { return {{1e6, 2e9}}; }
    void setFrequency(const int, const size_t, const double value, const SoapySDR::Kwargs &) override {
        note("frequency", frequency = number("lands", 1000 * std::round(value / 1000) + 250));
    }
    double getFrequency(const int, const size_t) const override { return frequency; }
    std::vector<double> listSampleRates(const int, const size_t) const override { return {number("rate", 5e5)}; }
    void setSampleRate(const int, const size_t, const double value) override {
        if (value != number("rate", 5e5)) throw std::runtime_error("no such rate");
        note("rate", rate = value + number("skew", 0));
    }
    double getSampleRate(const int, const size_t) const override { return rate; }
    size_t getStreamMTU(Stream *) const override { return 16384; }

    Stream *setupStream(const int direction, const std::string &format, const std::vector<size_t> &,
                        const SoapySDR::Kwargs &given) override {
        for (const auto &[key, value] : given) note(key + "=" + value);
        if (format != "CF32") throw std::runtime_error("no such format");
        sending = direction == SOAPY_SDR_TX;
        note(sending ? "open_tx" : "open_rx");
        if (!sending) {
            std::ifstream input(file("air.cf32"), std::ios::binary | std::ios::ate);
            air.resize(input.tellg() / sizeof(Sample));
            input.seekg(0).read(reinterpret_cast<char *>(air.data()), air.size() * sizeof(Sample));
        }
        return reinterpret_cast<Stream *>(this);
    }
    int activateStream(Stream *, const int, const long long, const size_t) override {
        started = now(), moved = sending ? 0 : -std::llround(number("stale", 0) * rate);
        return 0;
    }
    int deactivateStream(Stream *, const int, const long long) override {
        if (sending && args.count("queue") && std::filesystem::exists(file("sent.cf32"))) {
            const long long left = std::clamp<long long>((now() - started - number("delay", 0)) * rate, 0, moved);
            std::filesystem::resize_file(file("sent.cf32"), left * sizeof(Sample));
            note("dropped_s", (moved - left) / rate);
        }
        return note("off"), 0;
    }
    void closeStream(Stream *) override { note("close"); }

    int readStream(Stream *, void *const *buffers, const size_t wanted, int &flags, long long &timeNs, const long) override {
        if (due("timeout")) return SOAPY_SDR_TIMEOUT;
        if (due("overflow")) return moved += std::llround(0.5 * rate), SOAPY_SDR_OVERFLOW;
        if (due("vanish")) moved += std::llround(0.2 * rate);
        if (due("leap")) args["stamp_offset"] = "17";
        if (moved >= number("unplug", 1e9) * rate && !std::ifstream(file("unplugged"))) {
            std::ofstream(file("unplugged"));
            return SOAPY_SDR_STREAM_ERROR;
        }
        // Like a real driver's buffers, this holds only so much for a reader that comes late.
        if (const double late = now() - started - moved / rate; late > 1 && moved >= 0) {
            return moved += std::llround(late * rate), SOAPY_SDR_OVERFLOW;
        }
        const size_t place = (moved + 1000 * air.size()) % air.size();
        const size_t count = std::min({wanted, size_t(number("most", 7001)), air.size() - place});
        Sample *output = std::copy_n(air.data() + place, count, static_cast<Sample *>(buffers[0])) - count;
        if (const double turn = 2 * M_PI * (number("air", frequency) + (moved < 0) * 30e3 - frequency) / rate) {
            for (size_t n = 0; n < count; n++) output[n] *= Sample(std::polar(1.0, turn * double(moved + (long long)n)));
        }
        const float size = std::pow(10, number("gain_sense", 0) * (gain - 14) / 20);
        for (size_t n = 0; n < count; n++) output[n] *= size;
        flags = number("stamps", 1) ? SOAPY_SDR_HAS_TIME : 0;
        timeNs = std::llround(1e9 * (number("stamps", 1) * moved / rate + number("stamp_offset", 0)));
        moved += count, pace(0);
        return count;
    }
    int writeStream(Stream *, const void *const *buffers, const size_t offered, int &flags, const long long, const long timeoutUs) override {
        if (moved >= number("unplug", 1e9) * rate) return SOAPY_SDR_STREAM_ERROR;
        if (args.count("late")) {
            std::this_thread::sleep_for(std::chrono::duration<double>(number("late", 0)));
            args.erase("late"), started = now();
        }
        if (moved >= number("stall", 1e9) * rate || due("timeout")) {
            note("stalled");
            std::this_thread::sleep_for(std::chrono::microseconds(timeoutUs));
            return SOAPY_SDR_TIMEOUT;
        }
        const size_t count = std::min(offered, size_t(7001));
        std::ofstream(file("sent.cf32"), std::ios::app).write(static_cast<const char *>(buffers[0]), count * sizeof(Sample));
        if (count == offered && flags & SOAPY_SDR_END_BURST) note("end_burst");
        moved += count, pace(number("queue", 0.1));
        return count;
    }
    int readStreamStatus(Stream *, size_t &, int &, long long &, const long) override {
        if (now() < started + number("status_at", 1e9)) return SOAPY_SDR_TIMEOUT;
        args.erase("status_at");
        if (number("status", 0)) return number("status", 0);
        SoapySDR::log(SOAPY_SDR_ERROR, "samples dropped");
        return SOAPY_SDR_TIMEOUT;
    }
};

static SoapySDR::KwargsList find(const SoapySDR::Kwargs &args) {
    SoapySDR::Kwargs found = {{"label", "a stand-in"}, {"uri", "usb:1.2.3"}, {"folder", args.count("folder") ? args.at("folder") : "."}};
    return {found};
}
static SoapySDR::Device *make(const SoapySDR::Kwargs &args) { return new StandIn(args); }
static SoapySDR::Registry registry("standin", &find, &make, SOAPY_SDR_ABI_VERSION);
